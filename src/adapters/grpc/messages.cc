#include "adapters/grpc/messages.h"

namespace datacache::internal {
namespace {

using WireDependencies = google::protobuf::RepeatedPtrField<wire::Dependency>;

void DependencyToWire(const Dependency& dependency, wire::Dependency& out) {
  out.set_table(dependency.table);
  out.set_partition(dependency.partition);
  if (const auto* const number = std::get_if<uint64_t>(&dependency.version.value()))
    out.set_number(*number);
  if (const auto* const token = std::get_if<std::string>(&dependency.version.value()))
    out.set_token(*token);
}

Dependency DependencyFromWire(const wire::Dependency& dependency) {
  return {dependency.table(), dependency.partition(),
          dependency.has_number() ? Version(dependency.number()) : Version(dependency.token())};
}

void ListToWire(const std::vector<Dependency>& list, WireDependencies& out) {
  for (const Dependency& dependency : list) DependencyToWire(dependency, *out.Add());
}

std::vector<Dependency> ListFromWire(const WireDependencies& list) {
  std::vector<Dependency> own;
  own.reserve(static_cast<size_t>(list.size()));
  for (const wire::Dependency& dependency : list) own.push_back(DependencyFromWire(dependency));
  return own;
}

}  // namespace

void ToWire(const FileId& file, wire::File& out) {
  out.set_name(file.name);
  out.set_size_bytes(file.size_bytes);
  out.set_mtime_ns(file.mtime_ns);
  out.set_etag(file.etag);
  out.set_immutable(file.immutable);
}

FileId FromWire(const wire::File& file) {
  return {file.name(), file.size_bytes(), file.mtime_ns(), file.etag(), file.immutable()};
}

void ToWire(const FileListing& listing, wire::ListFilesResponse& out) {
  out.set_next(listing.next);
  for (const FileSelection& selection : listing.files) {
    auto& entry = *out.add_files();
    ToWire(selection.file, *entry.mutable_file());
    entry.set_table(selection.table);
    entry.set_partition(selection.partition);
    for (const FileRange& range : selection.ranges) {
      wire::Range& added = *entry.add_ranges();
      added.set_offset(range.offset);
      added.set_length_bytes(range.length_bytes);
    }
  }
}

FileListing FromWire(const wire::ListFilesResponse& listing) {
  FileListing own{.next = listing.next()};
  for (const auto& entry : listing.files()) {
    FileSelection& selection = own.files.emplace_back(
        FileSelection{FromWire(entry.file()), {}, entry.table(), entry.partition()});
    for (const wire::Range& range : entry.ranges())
      selection.ranges.push_back({range.offset(), range.length_bytes()});
  }
  return own;
}

void ToWire(const std::vector<Hotspot>& hotspots, wire::HotspotsResponse& out) {
  for (const Hotspot& hotspot : hotspots) {
    auto& entry = *out.add_hotspots();
    entry.set_table(hotspot.table);
    entry.set_partition(hotspot.partition);
    ToWire(hotspot.file, *entry.mutable_file());
    entry.set_read_bytes(hotspot.read_bytes);
    entry.set_read_count(hotspot.read_count);
    entry.set_cached_bytes(hotspot.cached_bytes);
  }
}

std::vector<Hotspot> FromWire(const wire::HotspotsResponse& hotspots) {
  std::vector<Hotspot> own;
  for (const auto& entry : hotspots.hotspots()) {
    own.push_back({entry.table(), entry.partition(), FromWire(entry.file()), entry.read_bytes(),
                   entry.read_count(), entry.cached_bytes()});
  }
  return own;
}

void ToWire(const PeerResultQuery& query, wire::FindResultsRequest& out) {
  out.set_key(query.key);
  out.set_checks_dependencies(query.dependencies.has_value());
  if (query.dependencies) ListToWire(*query.dependencies, *out.mutable_dependencies());
  ListToWire(query.partitions, *out.mutable_partitions());
}

PeerResultQuery FromWire(const wire::FindResultsRequest& query) {
  return {query.key(),
          query.checks_dependencies() ? std::optional(ListFromWire(query.dependencies()))
                                      : std::nullopt,
          ListFromWire(query.partitions())};
}

void ToWire(const PeerResults& results, wire::Results& out) {
  ListToWire(results.dependencies, *out.mutable_dependencies());
  for (const PartitionSet& set : results.partition_sets) {
    auto& entry = *out.add_partition_sets();
    entry.set_table(set.table);
    for (const auto& [name, version] : set.partitions)
      DependencyToWire({{}, name, version}, *entry.add_partitions());
  }
  for (const PeerResults::Piece& piece : results.pieces) {
    auto& entry = *out.add_pieces();
    if (piece.partition) DependencyToWire(*piece.partition, *entry.mutable_partition());
    if (piece.result) {
      entry.set_data(piece.result->bytes);
      entry.set_row_count(piece.result->row_count);
    }
    entry.set_age_ns(piece.age.count());
    entry.set_checksum(piece.checksum);
  }
}

PeerResults FromWire(const wire::Results& results) {
  PeerResults own{ListFromWire(results.dependencies())};
  for (const auto& entry : results.partition_sets()) {
    PartitionSet& set = own.partition_sets.emplace_back(PartitionSet{entry.table()});
    for (const Dependency& partition : ListFromWire(entry.partitions()))
      set.partitions.emplace_back(partition.partition, partition.version);
  }
  for (const auto& entry : results.pieces()) {
    own.pieces.push_back(
        {entry.has_partition() ? std::optional(DependencyFromWire(entry.partition()))
                               : std::nullopt,
         std::make_shared<const QueryResult>(QueryResult{entry.data(), entry.row_count()}),
         std::chrono::nanoseconds(entry.age_ns()), entry.checksum()});
  }
  return own;
}

}  // namespace datacache::internal
