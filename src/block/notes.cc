#include "block/notes.h"

#include "base/byte_codec.h"
#include "base/hash.h"

namespace datacache::internal {

bool MergeNotes(Notes& notes, const Notes& other) {
  bool changed = false;
  for (const auto& [kind, note] : other) {
    Note& own = notes[kind];
    if (note.stamp <= own.stamp) continue;
    own = note;
    changed = true;
  }
  return changed;
}

std::string EncodeNotes(const Notes& notes, uint64_t sequence, uint64_t salt, uint64_t max_bytes) {
  std::string body;
  AppendNumber(body, sequence);
  for (const auto& [kind, note] : notes) {
    const size_t before = body.size();
    AppendNumber(body, kind);
    AppendNumber(body, note.stamp);
    AppendText(body, note.bytes);
    if (sizeof(uint64_t) + body.size() > max_bytes) body.resize(before);
  }
  std::string bytes;
  AppendNumber(bytes, Hash64(body, salt));
  return bytes += body;
}

bool DecodeNotes(std::string_view bytes, uint64_t salt, uint64_t& sequence, Notes& notes) {
  ByteReader in(bytes);
  const auto checksum = in.Next<uint64_t>();
  if (!in.ok() || checksum != Hash64(bytes.substr(sizeof(checksum)), salt)) return false;
  sequence = in.Next<uint64_t>();
  while (in.has_more()) {
    Note& note = notes[in.Next<NoteKind>()];
    note.stamp = in.Next<uint64_t>();
    note.bytes = in.NextText();
  }
  return in.ok();
}

}  // namespace datacache::internal
