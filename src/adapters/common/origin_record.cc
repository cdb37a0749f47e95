// A record's head is one small block, so it is replaced atomically. Fields that do not fit in the
// head go into a separate body, under a version that is never used again.
#include "adapters/common/origin_record.h"

#include <algorithm>
#include <random>

#include "adapters/common/whole_number.h"
#include "base/byte_codec.h"

namespace datacache::internal {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;
using std::chrono::system_clock;

constexpr size_t kHeadBytes = 512;
constexpr size_t kMaxInlineBytes = 400;
constexpr size_t kMaxBodyBytes = 64 << 20;

std::string JoinFields(const std::vector<std::string>& fields) {
  std::string joined;
  for (const std::string& field : fields) AppendDecimalText(joined, field);
  return joined;
}

// Stops at the first bytes that are not a field, such as the head's padding.
std::vector<std::string> SplitFields(std::string_view joined) {
  std::vector<std::string> fields;
  for (ByteReader reader(joined); reader.has_more();) {
    const std::string_view field = reader.NextDecimalText();
    if (reader.ok()) fields.emplace_back(field);
  }
  return fields;
}

// Calls `visit` with each block of the file, until it fails.
template <typename Visit>
bool ForEachBlockOf(const FileId& file, std::string& bytes, size_t block_bytes, Visit visit) {
  for (size_t offset = 0; offset < bytes.size(); offset += block_bytes) {
    const std::span block(&bytes[offset], std::min(block_bytes, bytes.size() - offset));
    if (!visit(BlockKey{file, offset / block_bytes}, std::as_writable_bytes(block)).ok())
      return false;
  }
  return true;
}

}  // namespace

bool OriginAnswer::IsYoungerThan(seconds age) const {
  const system_clock::duration passed = system_clock::now() - asked_at;
  return age == seconds::max() ||
         (passed.count() >= 0 && std::chrono::floor<seconds>(passed) < age);
}

OriginRecord::OriginRecord(DataCache& cache, std::string name, const std::string& kind,
                           const ReadOptions& options)
    : cache_(cache),
      blocks_(cache.block_cache()),
      head_{{std::move(name), kHeadBytes, 0, "\nrecord 1 " + kind}},
      labels_{DataKind::kIndex, options.table, options.partition} {}

FileId OriginRecord::BodyId(uint64_t size_bytes, const std::string& serial) const {
  return {head_.file.name, size_bytes, 0, "\nrecord body " + serial};
}

std::optional<OriginAnswer> OriginRecord::Load() const {
  if (!blocks_.Contains(head_)) return std::nullopt;  // most names have no record; count no miss
  const auto read = [this](const BlockKey& key, std::span<std::byte> out) {
    return blocks_.Read(key, 0, out);
  };
  std::string bytes(kHeadBytes, '\0');
  if (!ForEachBlockOf(head_.file, bytes, kHeadBytes, read)) return std::nullopt;
  const std::vector<std::string> head = SplitFields(bytes);
  if (head.size() != 5) return std::nullopt;
  const auto asked_at = ParseWholeNumber<int64_t>(head[0]);
  const auto body_bytes = ParseWholeNumber<size_t>(head[2]);
  if (!asked_at || *asked_at > INT64_MAX / 1'000'000 || !body_bytes || *body_bytes > kMaxBodyBytes)
    return std::nullopt;

  std::string body = head[4];
  if (!head[3].empty()) {
    body.resize(*body_bytes);
    if (!ForEachBlockOf(BodyId(body.size(), head[3]), body, blocks_.block_size_bytes(), read))
      return std::nullopt;
  }
  OriginAnswer answer{system_clock::time_point(milliseconds(*asked_at)), {}, SplitFields(body)};
  if (const auto time_left = ParseWholeNumber<int64_t>(head[1]))
    answer.time_left = seconds(*time_left);
  return answer;
}

void OriginRecord::Store(const OriginAnswer& answer) const {
  const auto write = [this](const BlockKey& key, std::span<const std::byte> bytes) {
    return blocks_.Write(key, bytes, labels_);
  };
  std::string body = JoinFields(answer.fields);
  std::string serial;
  if (body.size() > kMaxInlineBytes) {
    std::random_device random;
    for (int i = 0; i < 4; ++i) serial += std::to_string(random()) + "-";
    if (body.size() > kMaxBodyBytes ||
        !ForEachBlockOf(BodyId(body.size(), serial), body, blocks_.block_size_bytes(), write)) {
      Erase();
      return;
    }
  }
  const auto asked_at = std::chrono::floor<milliseconds>(answer.asked_at.time_since_epoch());
  std::string head = JoinFields(
      {std::to_string(asked_at.count()),
       answer.time_left ? std::to_string(std::max(*answer.time_left, seconds(0)).count()) : "",
       std::to_string(body.size()), serial, serial.empty() ? body : ""});
  head.resize(kHeadBytes);
  if (!ForEachBlockOf(head_.file, head, kHeadBytes, write)) Erase();
}

void OriginRecord::Disprove(const FileId& file) const {
  Erase();
  if (file.immutable) static_cast<void>(cache_.Invalidate(file.name));  // an error is logged
}

bool OriginRecord::Erase() const { return blocks_.Erase(head_); }

}  // namespace datacache::internal
