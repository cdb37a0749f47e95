#pragma once

#include <string>

#include <duckdb/common/serializer/binary_serializer.hpp>
#include <duckdb/common/serializer/memory_stream.hpp>

#include "adapters/duckdb/reads/duckdb_release.h"

namespace datacache::internal {

// DuckDB's binary form of a Value or a DataChunk. Unlike its text, this loses nothing.
template <typename Object>
std::string Serialized(const Object& object) {
  duckdb::SerializationOptions newest;  // older forms lack some types
#if DATACACHE_DUCKDB_2_0
  newest.storage_compatibility = duckdb::StorageCompatibility::Latest();
#else
  newest.serialization_compatibility = duckdb::SerializationCompatibility::Latest();
#endif
  duckdb::MemoryStream stream;
  duckdb::BinarySerializer::Serialize(object, stream, newest);
  return {reinterpret_cast<const char*>(stream.GetData()), stream.GetPosition()};
}

}  // namespace datacache::internal
