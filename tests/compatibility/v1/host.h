// What this host has of its own.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <vector>

#include <datacache/data_cache.h>

namespace datacache::v1 {

using namespace std::chrono_literals;
using Bytes = std::vector<std::byte>;

inline void Check(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Take(Result<T> result) {
  Check(result.status());
  return *std::move(result);
}

// Each 8 bytes tell their offset and their file.
inline Bytes ContentOf(const FileId& file, uint64_t offset, size_t size) {
  uint64_t salt = 0;
  for (const char letter : file.name) salt = salt * 31 + static_cast<unsigned char>(letter);
  Bytes bytes(size);
  for (uint64_t at = offset; at < offset + size; ++at)
    bytes[at - offset] = static_cast<std::byte>((salt << 24 | at / 8) >> at % 8 * 8);
  return bytes;
}

class Remote : public Source {
 public:
  explicit Remote(FileId file) : file_(std::move(file)) {}

  Status ReadAt(uint64_t offset, std::span<std::byte> out, const CallContext& context) override {
    std::ranges::copy(ContentOf(file_, offset, out.size()), out.begin());
    return context.Check();
  }

 private:
  FileId file_;
};

// Reads all of it, checks the bytes, and returns how many the source gave.
inline uint64_t ReadWhole(DataCache& cache, const FileId& id, ReadOptions options = {}) {
  options.fill = Fill::kSync;
  CachedFile file = cache.OpenFile(id, std::make_shared<Remote>(id), options);
  Bytes bytes(id.size_bytes);
  EXPECT_EQ(Take(file.ReadAt(0, bytes)), id.size_bytes);
  EXPECT_TRUE(bytes == ContentOf(id, 0, bytes.size())) << id.name;
  return file.counters().source_read_bytes;
}

class Scratch {
 public:
  Scratch() {
    std::string name = std::filesystem::temp_directory_path() / "datacache-v1-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path = name;
  }
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

// These are the struct's first fields, in order, so an initializer by position keeps its meaning.
template <typename Struct, typename... Fields>
void ExpectFields(const Struct& whole, const Fields&... fields) {
  auto end = reinterpret_cast<uintptr_t>(&whole);
  const auto follows = [&end](const auto& field) {
    const auto address = reinterpret_cast<uintptr_t>(&field);
    const bool is_next = address >= end && address - end < alignof(decltype(field));
    end = address + sizeof(field);
    return is_next;
  };
  static_assert(std::is_aggregate_v<Struct> && requires { Struct{fields...}; });
  EXPECT_TRUE((follows(fields) && ...)) << typeid(Struct).name();
}

template <typename Enum>
void ExpectNumberedFromZero(std::initializer_list<Enum> values) {
  int number = 0;
  for (const Enum value : values)
    EXPECT_EQ(static_cast<int>(value), number++) << typeid(Enum).name();
}

}  // namespace datacache::v1
