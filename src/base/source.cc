#include "datacache/source.h"

namespace datacache {

Status Source::ReadMany(std::span<const ReadRequest> requests, const CallContext& context) {
  for (const ReadRequest& request : requests) {
    if (Status status = context.Check(); !status.ok()) return status;
    if (Status status = ReadAt(request.offset, request.out, context); !status.ok()) return status;
  }
  return {};
}

}  // namespace datacache
