#include "block/protocol/messages.h"

#include <utility>

namespace datacache::internal {
namespace {

template <size_t... Kinds>
bool DecodeKind(size_t kind, Decoder& in, Request& request, std::index_sequence<Kinds...> /*all*/) {
  return (
      (kind == Kinds && (request = in.Next<std::variant_alternative_t<Kinds, Request>>(), true)) ||
      ...);
}

}  // namespace

std::string EncodeRequest(const GuestRequest& request) {
  std::string message;
  Encode(message, request.guest_id);
  Encode(message, static_cast<uint8_t>(request.request.index()));
  std::visit([&message](const auto& kind) { Encode(message, kind); }, request.request);
  return message;
}

std::optional<GuestRequest> DecodeRequest(std::string_view message) {
  Decoder in(message);
  GuestRequest decoded{in.Next<uint64_t>(), {}};
  const bool is_known = DecodeKind(in.Next<uint8_t>(), in, decoded.request,
                                   std::make_index_sequence<std::variant_size_v<Request>>());
  return is_known && in.is_complete() ? std::optional(std::move(decoded)) : std::nullopt;
}

}  // namespace datacache::internal
