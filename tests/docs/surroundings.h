// What the manual's examples take the host to have.
#pragma once

#include <iostream>
#include <tuple>

#include <datacache/admin.h>
#include <datacache/arrow.h>
#include <datacache/duckdb.h>
#include <datacache/grpc.h>

extern datacache::DataCache& cache;
extern datacache::ResultCache& results;
extern datacache::Options options;
extern datacache::CallContext context;
extern std::string token, etag, name;
extern std::ostream& explain;

extern datacache::FileId id, file_id;
extern std::shared_ptr<datacache::Source> source, my_source;
extern std::shared_ptr<datacache::WarmUpOrigin> origin;
extern std::span<std::byte> buffer, out, bytes, whole_block, compressed, footer, chunk_a, chunk_b;
extern uint64_t size, offset, offset_in_block, page_offset, uncompressed_size, offset_a, offset_b;
void Decompress(std::span<const std::byte> from, std::span<std::byte> to);
void Decode(std::span<const std::byte> page);

struct ObjectStore {
  int Get(const std::string& name, const std::string& if_match, uint64_t offset,
          std::span<std::byte> out, std::stop_token stop);
};

extern datacache::QueryKey key;
extern std::vector<datacache::Dependency> versions, days, joined_tables;
extern int snapshot;
datacache::Result<datacache::QueryResult> RunQuery(int snapshot);
datacache::QueryResult Compute(const datacache::Dependency& day);
void Send(const std::string& bytes);

extern std::vector<datacache::Node> members;

extern std::shared_ptr<datacache::DataCache> shared_cache;
extern std::shared_ptr<arrow::fs::FileSystem> s3;
extern std::shared_ptr<arrow::io::RandomAccessFile> arrow_file;
std::string HeadEtag(const std::string& name);
