#include "adapters/admin/json_views.h"

#include "adapters/admin/parameters.h"

namespace datacache::internal {
namespace {

nlohmann::json UnixSecondsJson(std::optional<std::chrono::system_clock::time_point> time) {
  return time ? nlohmann::json(std::chrono::system_clock::to_time_t(*time)) : nlohmann::json();
}

nlohmann::json JobStatusJson(const WarmUpStatus& job) {
  // A run that finds no file succeeds, but its table's name is probably misspelled.
  const bool matched_nothing =
      job.ended_at && job.file_count == 0 && job.error.ok() && job.state != WarmUpState::kCancelled;
  return {{"id", job.id},
          {"name", job.name},
          {"origin", job.origin},
          {"state", ToString(job.state)},
          {"error", job.error.message()},
          {"note", matched_nothing ? "no file matched" : ""},
          {"created_at", UnixSecondsJson(job.created_at)},
          {"started_at", UnixSecondsJson(job.started_at)},
          {"ended_at", UnixSecondsJson(job.ended_at)},
          {"run_count", job.run_count},
          {"file_count", job.file_count},
          {"done_file_count", job.done_file_count},
          {"total_bytes", job.total_bytes},
          {"stored_bytes", job.stored_bytes},
          {"skipped_bytes", job.skipped_bytes},
          {"failed_bytes", job.failed_bytes},
          {"all_runs_stored_bytes", job.all_runs_stored_bytes},
          {"all_runs_failed_bytes", job.all_runs_failed_bytes}};
}

}  // namespace

std::string JsonText(const nlohmann::json& value) {
  return value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

nlohmann::json JobsJson(const DataCache& cache) {
  nlohmann::json list = nlohmann::json::array();
  for (const WarmUpStatus& job : cache.warm_ups()) list.push_back(JobStatusJson(job));
  return list;
}

nlohmann::json JobJson(const DataCache& cache, uint64_t id) {
  for (const WarmUpStatus& job : cache.warm_ups()) {
    if (job.id == id) return JobStatusJson(job);
  }
  throw RouteError(StatusCode::kNotFound, "there is no warm-up job " + std::to_string(id));
}

}  // namespace datacache::internal
