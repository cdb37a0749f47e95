#include "block/index/file_table.h"

#include "model/file_version.h"

namespace datacache::internal {

FileKey KeyOf(const FileId& id, TextHasher hash) {
  const uint64_t version = Mix64(static_cast<uint64_t>(id.mtime_ns)) + id.size_bytes;
  return {hash(id.name), Mix64(version) ^ hash(id.etag)};
}

FileTable::~FileTable() {
  for (const auto& [key, file] : files_) {
    for (Block* const block : file->blocks) Block::Deleter()(block);
    delete file;
  }
}

FileEntry* FileTable::Find(const FileId& id, FileKey key) const {
  for (auto it = files_.lower_bound(key); it != files_.end() && it->first == key; ++it) {
    if (it->second->IsLive() && SameVersion(it->second->id, id)) return it->second;
  }
  return nullptr;
}

std::vector<FileEntry*> FileTable::VersionsOf(std::string_view name) const {
  std::vector<FileEntry*> versions;
  const uint64_t name_hash = hash_(name);
  for (auto it = files_.lower_bound({name_hash, 0});
       it != files_.end() && it->first.name_hash == name_hash; ++it) {
    if (it->second->id.name == name && it->second->IsLive()) versions.push_back(it->second);
  }
  return versions;
}

FileEntry& FileTable::FindOrAdd(const FileId& id, FileKey key, const FileLabels& labels) {
  FileEntry* const found = Find(id, key);
  return found != nullptr ? *found : Add(id, key, labels);
}

FileEntry& FileTable::AddDraft(FileKey key, const FileLabels& labels) {
  FileEntry& draft = Add({.size_bytes = uint64_t{UINT32_MAX} * block_bytes_}, key, labels);
  draft.is_draft = true;
  return draft;
}

void FileTable::NameDraft(FileEntry& draft, FileId id, FileKey key) {
  files_.emplace(key, &draft);  // the only step that can run out of memory
  Unlist(draft);
  draft.id = std::move(id);
  draft.key = key;
  draft.is_draft = false;
}

FileEntry& FileTable::Add(const FileId& id, FileKey key, const FileLabels& labels) {
  auto file = std::make_unique<FileEntry>();
  file->id = id;
  file->key = key;
  file->serial = file->number = next_number_++;
  file->block_bytes = block_bytes_;
  LabelGroup& group = GroupOf(labels.table, labels.table.empty() ? "" : labels.partition);
  files_.emplace(key, file.get());
  Join(*file, group);
  return *file.release();
}

void FileTable::Relabel(FileEntry& file, std::string_view table, std::string_view partition) {
  LabelGroup& group = GroupOf(table, partition);
  if (&group == file.group) return;
  Leave(file);
  Join(file, group);
}

void FileTable::Remove(FileEntry& file) {
  Leave(file);
  Unlist(file);
}

void FileTable::Unlist(FileEntry& file) {
  auto it = files_.lower_bound(file.key);
  while (it->second != &file) ++it;
  files_.erase(it);
}

void FileTable::Invalidate(const Invalidation& what) {
  if (what.scope == Invalidation::Scope::kFile) {
    for (FileEntry* const file : VersionsOf(what.name)) Invalidate(*file);
    return;
  }
  auto it = groups_.lower_bound({what.name, what.partition});
  while (it != groups_.end() && what.CoversLabels(it->first.first, it->first.second)) {
    dropped_groups_.push_back(std::move(it->second));
    dropped_groups_.back()->dropped = true;
    it = groups_.erase(it);
  }
}

void FileTable::Invalidate(FileEntry& file) {
  Leave(file);
  Join(file, dropped_files_);
}

FileEntry* FileTable::NextInvalidated() {
  if (!dropped_files_.files.empty()) return dropped_files_.files.front();
  while (!dropped_groups_.empty() && dropped_groups_.back()->files.empty()) {
    dropped_groups_.pop_back();
  }
  return dropped_groups_.empty() ? nullptr : dropped_groups_.back()->files.front();
}

std::vector<FileEntry*> FileTable::NextFiles(std::optional<FileKey>& cursor) const {
  std::vector<FileEntry*> files;
  auto it = cursor ? files_.upper_bound(*cursor) : files_.begin();
  if (it == files_.end()) return files;
  const FileKey key = it->first;
  for (; it != files_.end() && it->first == key; ++it) files.push_back(it->second);
  cursor = key;
  return files;
}

std::optional<std::string> FileTable::FirstTableFrom(std::string_view from) const {
  const auto it = groups_.lower_bound({from, ""});
  return it != groups_.end() ? std::optional(it->second->table) : std::nullopt;
}

uint64_t FileTable::CachedBytesOf(std::string_view table,
                                  std::optional<std::string_view> partition) const {
  uint64_t bytes = 0;
  for (auto it = groups_.lower_bound({table, partition.value_or("")});
       it != groups_.end() && it->first == Labels(table, partition.value_or(it->first.second));
       ++it) {
    bytes += it->second->cached_bytes;
  }
  return bytes;
}

// Adds the group if there is none.
LabelGroup& FileTable::GroupOf(std::string_view table, std::string_view partition) {
  auto it = groups_.find({table, partition});
  if (it == groups_.end()) {
    auto group = std::make_unique<LabelGroup>();
    group->table = table;
    group->partition = partition;
    const Labels labels(group->table, group->partition);
    it = groups_.emplace(labels, std::move(group)).first;
  }
  return *it->second;
}

void FileTable::Join(FileEntry& file, LabelGroup& group) {
  file.group = &group;
  file.group->files.PushBack(&file);
  file.group->cached_bytes += file.cached_bytes;
}

void FileTable::Leave(FileEntry& file) {
  LabelGroup* const group = std::exchange(file.group, nullptr);
  if (group == nullptr) return;
  group->files.Remove(&file);
  group->cached_bytes -= file.cached_bytes;  // nothing reads this once the group is dropped
  if (group->files.empty() && !group->dropped) {
    groups_.erase(groups_.find({group->table, group->partition}));
  }
}

}  // namespace datacache::internal
