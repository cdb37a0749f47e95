// Small documents that belong to the cache as a whole, and that every disk keeps a copy of.
// docs/disk-format.md gives the bytes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace datacache::internal {

// The values are stored. Where room is short, the lower ones come first.
enum class NoteKind : uint32_t { kInvalidations = 0, kTableTtls = 1, kHotspots = 2 };

struct Note {
  uint64_t stamp = 0;  // of two copies, the later counts
  std::string bytes;
};

using Notes = std::map<NoteKind, Note>;

// Takes over those of `other` that are later, and says whether there was any.
bool MergeNotes(Notes& notes, const Notes& other);

// What a file takes beyond the bytes of its notes, at most, with the least note of invalidations.
inline constexpr uint64_t kNotesOverheadBytes = 80;

// The bytes of a notes file. A note that would make it longer than `max_bytes` is left out.
std::string EncodeNotes(const Notes& notes, uint64_t sequence, uint64_t salt, uint64_t max_bytes);

// False if the file is damaged.
bool DecodeNotes(std::string_view bytes, uint64_t salt, uint64_t& sequence, Notes& notes);

}  // namespace datacache::internal
