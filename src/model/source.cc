#include "datacache/source.h"

#include "base/return_if_error.h"

namespace datacache {

Status Source::ReadMany(std::span<const ReadRequest> requests, const CallContext& context) {
  for (const ReadRequest& request : requests) {
    RETURN_IF_ERROR(context.Check());
    RETURN_IF_ERROR(ReadAt(request.offset, request.out, context));
  }
  return {};
}

}  // namespace datacache
