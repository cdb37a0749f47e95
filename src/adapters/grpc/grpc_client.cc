#include <grpcpp/grpcpp.h>

#include <cstring>

#include "adapters/grpc/messages.h"
#include "adapters/grpc/tls_files.h"
#include "base/return_if_error.h"
#include "datacache/grpc.h"
#include "datacache/peer.grpc.pb.h"

namespace datacache {
namespace internal {
namespace {

// The deadline for a caller that sets none. The cache always sets one.
constexpr std::chrono::seconds kDefaultDeadline{60};

StatusCode CodeOf(const grpc::Status& status) {
  switch (status.error_code()) {
    case grpc::StatusCode::UNAUTHENTICATED:
      return StatusCode::kPermissionDenied;
    case grpc::StatusCode::DEADLINE_EXCEEDED:
      return StatusCode::kDeadlineExceeded;
    case grpc::StatusCode::INVALID_ARGUMENT:
      return StatusCode::kInvalidArgument;
    case grpc::StatusCode::UNIMPLEMENTED:
      return StatusCode::kUnsupported;
    default:
      return StatusCode::kIoError;
  }
}

class GrpcPeer final : public Peer {
 public:
  GrpcPeer(const std::shared_ptr<grpc::Channel>& channel, std::string token)
      : stub_(channel), token_(std::move(token)) {}

  Status Read(const FileId& file, uint32_t max_age_seconds, std::span<PeerRead> reads,
              const CallContext& context) override {
    wire::ReadRequest request;
    ToWire(file, *request.mutable_file());
    request.set_max_age_seconds(max_age_seconds);
    for (PeerRead& read : reads) {
      read.hit = false;
      wire::Range& range = *request.add_ranges();
      range.set_offset(read.offset);
      range.set_length_bytes(read.out.size());
    }
    wire::ReadResponse response;
    RETURN_IF_ERROR(Call(&Stub::Read, request, response, context));
    if (response.answers_size() != request.ranges_size())
      return {StatusCode::kIoError, "it answered other ranges than were asked for"};
    for (size_t i = 0; i < reads.size(); ++i) {
      const auto& answer = response.answers(static_cast<int>(i));
      if (answer.data().empty()) continue;
      if (answer.data().size() != reads[i].out.size())
        return {StatusCode::kIoError, "it answered with a range of the wrong length"};
      std::memcpy(reads[i].out.data(), answer.data().data(), answer.data().size());
      reads[i] = {reads[i].offset, reads[i].out, true, answer.age_seconds(), answer.checksum()};
    }
    return {};
  }

  Result<FileListing> ListFiles(const FileQuery& query, const CallContext& context) override {
    wire::ListFilesRequest request;
    request.set_table(query.table);
    request.set_partition(query.partition);
    request.set_after(query.after);
    request.set_max_count(query.max_count);
    return Ask<FileListing>(&Stub::ListFiles, request, context);
  }

  Result<std::vector<Hotspot>> Hotspots(const HotspotQuery& query,
                                        const CallContext& context) override {
    wire::HotspotsRequest request;
    request.set_level(static_cast<uint32_t>(query.level));
    request.set_period(static_cast<uint32_t>(query.period));
    request.set_max_count(query.max_count);
    return Ask<std::vector<Hotspot>>(&Stub::Hotspots, request, context);
  }

  Result<PeerResults> FindResults(const PeerResultQuery& query,
                                  const CallContext& context) override {
    wire::FindResultsRequest request;
    ToWire(query, request);
    return Ask<PeerResults>(&Stub::FindResults, request, context);
  }

  Status StoreResults(const std::string& key, const PeerResults& results,
                      const CallContext& context) override {
    wire::StoreResultsRequest request;
    request.set_key(key);
    ToWire(results, *request.mutable_results());
    wire::StoreResultsResponse response;
    RETURN_IF_ERROR(Call(&Stub::StoreResults, request, response, context));
    return {static_cast<StatusCode>(response.refusal_code()), response.refusal()};
  }

 private:
  using Stub = wire::PeerV1::Stub;
  template <typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  template <typename Request, typename Response>
  Status Call(Method<Request, Response> method, const Request& request, Response& response,
              const CallContext& context) {
    if (request.ByteSizeLong() > kMaxMessageBytes)
      return {StatusCode::kTooLarge, "a message between nodes may have at most 64 MiB"};
    grpc::ClientContext call;
    const auto time_left =
        context.deadline ? *context.deadline - std::chrono::steady_clock::now() : kDefaultDeadline;
    const auto millis = std::chrono::ceil<std::chrono::milliseconds>(time_left).count();
    call.set_deadline(
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_millis(millis, GPR_TIMESPAN)));
    if (!token_.empty()) call.AddMetadata(kTokenHeader, "Bearer " + token_);
    const std::stop_callback cancel(context.stop, [&call] { call.TryCancel(); });
    const grpc::Status status = (stub_.*method)(&call, request, &response);
    if (status.ok()) return {};
    return {context.stop.stop_requested() ? StatusCode::kCancelled : CodeOf(status),
            status.error_message()};
  }

  template <typename Answer, typename Request, typename Response>
  Result<Answer> Ask(Method<Request, Response> method, const Request& request,
                     const CallContext& context) {
    Response response;
    RETURN_IF_ERROR(Call(method, request, response, context));
    return FromWire(response);
  }

  Stub stub_;
  const std::string token_;
};

grpc::ChannelArguments PeerChannelArguments() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // A proxy in the environment is for the object store.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // The cache decides when a node is tried again, so gRPC must not keep a longer pause of its own.
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  return arguments;
}

}  // namespace
}  // namespace internal

Result<PeerConnector> NewGrpcConnector(const GrpcCredentials& credentials) {
  const auto tls = internal::LoadCredentials(credentials);
  RETURN_IF_ERROR(tls);
  const std::optional<internal::TlsTexts>& texts = *tls;
  const std::shared_ptr<grpc::ChannelCredentials> channel_credentials =
      texts ? grpc::SslCredentials({texts->authority, texts->key, texts->certificate})
            : grpc::InsecureChannelCredentials();
  return PeerConnector([channel_credentials, token = credentials.token](
                           const Node& node) -> Result<std::shared_ptr<Peer>> {
    if (node.address.empty())
      return Status(StatusCode::kInvalidArgument, "the node has no address");
    return std::shared_ptr<Peer>(std::make_shared<internal::GrpcPeer>(
        grpc::CreateCustomChannel(node.address, channel_credentials,
                                  internal::PeerChannelArguments()),
        token));
  });
}

}  // namespace datacache
