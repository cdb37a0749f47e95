// The routes, each a thin layer over a call of DataCache. They throw a RouteError to refuse.
#pragma once

#include <string>
#include <string_view>

#include "adapters/admin/parameters.h"
#include "datacache/admin.h"

namespace datacache::internal {

struct RouteCall {
  DataCache& cache;
  const AdminOptions& options;
  const Parameters& parameters;
  std::string_view body;  // empty if the body was a form, whose pairs are in `parameters`
};

// view_routes.cc
std::string ViewStatus(const RouteCall& call);
std::string ViewSettings(const RouteCall& call);
std::string ViewTables(const RouteCall& call);
std::string ViewHotspots(const RouteCall& call);
std::string ViewHotList(const RouteCall& call);
std::string ViewJobs(const RouteCall& call);
std::string ViewTtls(const RouteCall& call);
std::string ViewMembers(const RouteCall& call);
std::string OutcomeJson(const Status& status);

// change_routes.cc
std::string ChangeFileCache(const RouteCall& call);
std::string ChangeSettings(const RouteCall& call);
std::string ChangeTtl(const RouteCall& call);
std::string ChangeMembers(const RouteCall& call);
std::string StartJob(const RouteCall& call);
std::string CancelJob(const RouteCall& call);

// The status page. The caller must replace {{nonce}} in its script and style tags.
const char* StatusPageHtml();

}  // namespace datacache::internal
