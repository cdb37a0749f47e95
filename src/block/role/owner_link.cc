#include "block/role/owner_link.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <span>
#include <thread>
#include <utility>

namespace datacache::internal {
namespace {

// A probe counts steps instead of watching the clock. If this process was stopped together with the
// owner, that time is then not held against the owner.
constexpr int kStepsPerProbe = 40;

// A forked child may hold a copy of the descriptor, so closing would not end the connection.
void EndConnection(std::optional<Connection>& connection) {
  if (connection) connection->Abort();
  connection.reset();
}

}  // namespace

OwnerLink::~OwnerLink() {
  Abort();
  EndConnection(probe_connection_);
}

// Returns the empty message, which is no response, if the connection fails.
std::string OwnerLink::Call(const std::string& message, bool waits_for_disk) {
  Slot* const slot = Take(waits_for_disk);
  if (slot == nullptr) return {};
  std::string response;
  bool is_answered = false;
  const absl::Cleanup give_back = [&] {
    const MutexLock lock(mutex_);
    if (!is_answered) EndConnection(slot->connection);
    slot->is_served = is_answered;
    slot->is_taken = false;
    slot_freed_.notify_all();
  };
  const std::optional<Connection>& connection = slot->connection;
  is_answered = connection && (slot->is_served || IsServed(*connection)) &&
                connection->Send(message) && connection->Receive(response);
  if (!is_answered) response.clear();
  return response;
}

// An owner that lacks a thread or a descriptor leaves a new connection waiting, while it still
// answers the probes. For a while no further connection is tried, so that reads are not held up.
bool OwnerLink::IsServed(const Connection& connection) {
  if (!connection.Send(EncodeRequest({guest_id_, Ping()}))) return false;
  // The second wait is for a process that was itself stopped during the first.
  if (connection.AwaitMessage(silence_limit_) || connection.AwaitMessage(silence_limit_ / 4)) {
    std::string response;
    return connection.Receive(response) && !response.empty();
  }
  const MutexLock lock(mutex_);
  connects_from_ = std::chrono::steady_clock::now() + 8 * silence_limit_;
  return false;
}

OwnerLink::Slot* OwnerLink::Take(bool waits_for_disk) {
  MutexLock lock(mutex_);
  const std::span<Slot> all = slots_;
  const std::span<Slot> lane =
      waits_for_disk ? all.last(kSlowSlotCount) : all.first(kQuickSlotCount);
  for (; !is_aborted_; slot_freed_.wait(lock)) {
    const auto slot = std::ranges::find(lane, false, &Slot::is_taken);
    if (slot == lane.end()) continue;
    if (!slot->connection && std::chrono::steady_clock::now() >= connects_from_) {
      slot->is_served = false;
      Result<Connection> opened = Connection::Open(home_->SocketOf(term_));
      if (opened.ok()) slot->connection = *std::move(opened);
    }
    slot->is_taken = slot->was_used = true;
    return &*slot;
  }
  return nullptr;
}

void OwnerLink::Abort() {
  const MutexLock lock(mutex_);
  is_aborted_ = true;
  for (const Slot& slot : slots_) {
    if (slot.connection) slot.connection->Abort();
  }
  slot_freed_.notify_all();
}

// Each connection costs the owner a thread and a descriptor.
void OwnerLink::CloseIdleConnections() {
  const MutexLock lock(mutex_);
  for (Slot& slot : slots_) {
    if (!slot.is_taken && !std::exchange(slot.was_used, false)) EndConnection(slot.connection);
  }
}

OwnerLink::Finding OwnerLink::Probe(absl::FunctionRef<bool()> is_wanted) {
  CloseIdleConnections();
  const std::string ping = EncodeRequest({guest_id_, Ping()});
  const std::chrono::milliseconds step = silence_limit_ / kStepsPerProbe;
  for (int count = 0; count < kStepsPerProbe; ++count) {
    if (!is_wanted()) return {};
    if (!probe_connection_) {
      Result<Connection> opened = Connection::Open(home_->SocketOf(term_));
      const StatusCode code = opened.status().code();
      // Any other error is this process's own, such as a lack of descriptors.
      if (!opened.ok() && code != StatusCode::kBusy) return {code == StatusCode::kNotFound};
      if (!opened.ok()) {
        std::this_thread::sleep_for(step);
        continue;
      }
      probe_connection_ = *std::move(opened);
      is_ping_sent_ = false;
    }
    // Even if this fails, the owner may have left a response.
    if (!std::exchange(is_ping_sent_, true)) probe_connection_->Send(ping);
    if (!probe_connection_->AwaitMessage(step)) continue;
    if (std::string message; probe_connection_->Receive(message)) {
      is_ping_sent_ = false;
      const Response<Ping> response = DecodeResponse<Ping>(message);
      return {false, response && response->ok() ? **response : Ping::Reply()};
    }
    EndConnection(probe_connection_);
  }
  return {true};
}

}  // namespace datacache::internal
