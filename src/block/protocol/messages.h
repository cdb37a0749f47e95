// The requests that a guest sends to the owner of a shared cache, and their replies.
// disk_requests.h has the requests that a cache also answers when it is not shared. Any request may
// be repeated.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "block/protocol/wire.h"
#include "block/set/disk_requests.h"

namespace datacache::internal {

// A guest asks for the places of so many consecutive blocks at once.
inline constexpr uint32_t kBlocksPerWindow = 64;

// One version of a file, with the labels that it was opened with.
struct LabelledFile {
  FileId id;
  std::string table;
  std::string partition;
  uint32_t ttl_seconds;
  bool only_if_unset;

  FileLabels labels() const { return {table, partition, ttl_seconds, only_if_unset}; }
};

// Shows that the guest is running, and finds out whether the owner is. It waits for no lock that
// is held for long, and is the one request that an owner answers before it is ready.
struct Ping {
  struct Reply {
    bool is_ready;
    bool takes_fills;
    uint64_t last_save;  // see DiskSet
  };
};

struct LocateBlocks {
  struct Place {
    uint32_t block_id;
    uint32_t filled_at;
    std::vector<Extent> extents;  // none for an inline block
    std::string proof;            // the checksums, or an inline block's bytes
  };
  struct OnDisk {
    uint32_t disk;
    Disk::Attachment attachment;
    uint64_t file_number;
    std::vector<Place> places;
  };
  using Reply = std::vector<OnDisk>;

  LabelledFile file;
  uint32_t window;
};

struct ActOnBlock {
  enum class Action : uint8_t {
    kFind,
    kRefresh,
    kErase,
    kVerify,     // reads the block, which drops it if it is damaged
    kFindClaim,  // the reply says whether another process is fetching the block
  };
  friend constexpr Action LastOf(Action /*any*/) { return Action::kFindClaim; }
  using Reply = bool;  // whether the block was cached

  LabelledFile file;
  uint32_t block_id;
  Action action;
};

// What a reader learns when it tries to claim a block that it has missed.
enum class ClaimOutcome : uint8_t { kMissing, kCached, kInOtherProcess };
constexpr ClaimOutcome LastOf(ClaimOutcome /*any*/) { return ClaimOutcome::kInOtherProcess; }

struct ClaimBlock {
  struct Reply {
    ClaimOutcome outcome;
    uint64_t claim_number;  // with kMissing
  };
  LabelledFile file;
  uint32_t block_id;
};

// Ends the blocks' claims, whether it stores them or not.
struct StoreFills {
  struct Fill {
    uint32_t block_id;
    WireBytes bytes;
    uint32_t use_count;
    uint32_t age_seconds;
    uint64_t claim_number;
    bool was_fetched = true;  // see NewBlock
  };
  struct Outcome {
    StatusCode code;
    bool written;
  };
  struct Reply {
    std::vector<Outcome> outcomes;
    uint32_t term;
    uint64_t next_save;  // see DiskSet
  };

  LabelledFile file;      // a draft has no id
  uint64_t draft_number;  // which the guest chooses; 0 unless it is a draft
  uint32_t opened_at;     // the count of invalidations when the guest opened the file
  BlockQueue queue;
  std::vector<Fill> fills;
};

struct NameDraft {
  using Reply = bool;
  LabelledFile file;
  uint64_t draft_number;
  uint32_t opened_at;
};

// What a guest has done without asking.
struct Report {
  struct Hit {
    uint32_t block_id;
    BlockQueue queue;
  };
  struct OfFile {
    LabelledFile file;
    std::vector<Hit> hits;
  };
  using Reply = Done;

  std::vector<OfFile> files;
  std::vector<uint64_t> read_bytes;  // by disk
  std::vector<uint64_t> ended_claims;
  std::vector<uint64_t> closed_drafts;
};

// An Invalidation that owns its texts.
struct Announcement {
  Invalidation::Scope scope;
  std::string name;
  std::string partition;
  bool covers_all_caches;  // the pages and the results, as well as the blocks

  Invalidation what() const { return {scope, name, partition}; }
};

struct InvalidateAll {
  using Reply = Done;
  Announcement announcement;
  ClearMode mode;
  bool fences_peers;
};

// Those that followed the count `after`, up to the count `until`. Fails with kNotFound if the owner
// does not know them all.
struct GetInvalidations {
  using Reply = std::vector<Announcement>;
  uint32_t after;
  uint32_t until;
};

// Has the owner apply the settings in the control file.
struct FollowSettings {
  using Reply = Done;
};

using Request =
    std::variant<Ping, LocateBlocks, ActOnBlock, ClaimBlock, StoreFills, NameDraft, Report,
                 InvalidateAll, GetInvalidations, FollowSettings, FlushDisks, SetTableTtl,
                 GetTableTtls, GetDiskStats, GetStoredHotspots, GetLastInvalidation, GetFiles,
                 GetFileBytes, GetFileRanges, GetTableBytes, GetBytesByTable, SurveyDisk>;

// Nothing, if the process that was asked is not the owner now. The request may then be repeated.
template <typename Kind>
using Response = std::optional<Result<typename Kind::Reply>>;

struct GuestRequest {
  uint64_t guest_id;
  Request request;
};

std::string EncodeRequest(const GuestRequest& request);
std::optional<GuestRequest> DecodeRequest(std::string_view message);

// The empty message is no response.
template <typename Reply>
std::string EncodeResponse(const std::optional<Result<Reply>>& response) {
  std::string message;
  if (response) Encode(message, response->status());
  if (response && response->ok()) Encode(message, **response);
  return message;
}

template <typename Kind>
Response<Kind> DecodeResponse(std::string_view message) {
  using Reply = typename Kind::Reply;
  Decoder in(message);
  const auto status = in.Next<Status>();
  Result<Reply> result = status.ok() ? Result<Reply>(in.Next<Reply>()) : status;
  return in.is_complete() ? Response<Kind>(std::move(result)) : std::nullopt;
}

}  // namespace datacache::internal
