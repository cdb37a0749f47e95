#include <grpcpp/grpcpp.h>

#include "adapters/common/credentials.h"
#include "adapters/grpc/messages.h"
#include "adapters/grpc/tls_files.h"
#include "base/return_if_error.h"
#include "datacache/grpc.h"
#include "datacache/peer.grpc.pb.h"

namespace datacache {
namespace internal {
namespace {

constexpr int kMaxServerThreads = 64;
constexpr size_t kMaxTransportBytes = 512 << 20;

grpc::Status ToGrpc(const Status& status) {
  if (status.ok()) return grpc::Status::OK;
  if (status.code() == StatusCode::kUnsupported)
    return {grpc::StatusCode::UNIMPLEMENTED, status.message()};
  return {status.code() == StatusCode::kInvalidArgument ? grpc::StatusCode::INVALID_ARGUMENT
                                                        : grpc::StatusCode::INTERNAL,
          status.message()};
}

template <typename Answer, typename Response>
Status Reply(const Result<Answer>& answer, Response& response) {
  RETURN_IF_ERROR(answer);
  ToWire(*answer, response);
  return {};
}

// Checks the size of the read before allocating anything, and then lets the peer read straight into
// the response.
Status ServeRead(Peer& peer, const wire::ReadRequest& request, wire::ReadResponse& response,
                 const CallContext& context) {
  uint64_t bytes = 0;
  for (const wire::Range& range : request.ranges())
    bytes += std::min<uint64_t>(range.length_bytes(), kMaxPeerReadBytes + 1);
  if (bytes > kMaxPeerReadBytes || static_cast<size_t>(request.ranges_size()) > kMaxPeerReadCount) {
    return {StatusCode::kInvalidArgument, "a read may have at most 1024 ranges and 16 MiB"};
  }
  std::vector<PeerRead> reads;
  for (const wire::Range& range : request.ranges()) {
    std::string& data = *response.add_answers()->mutable_data();
    data.resize(range.length_bytes());
    reads.push_back({range.offset(), std::as_writable_bytes(std::span(data))});
  }
  Status status = peer.Read(FromWire(request.file()), request.max_age_seconds(), reads, context);
  for (size_t i = 0; i < reads.size(); ++i) {
    auto& answer = *response.mutable_answers(static_cast<int>(i));
    answer.set_age_seconds(reads[i].age_seconds);
    answer.set_checksum(reads[i].checksum);
    if (!reads[i].hit) answer.Clear();
  }
  return status;
}

}  // namespace

// The calls are streamed so that the token can be checked before a request is received and parsed.
class GrpcListener final : public wire::PeerV1::StreamedUnaryService {
 public:
  GrpcListener(Peer& peer, std::string token) : peer_(peer), token_(std::move(token)) {}

  ~GrpcListener() override {
    if (server_) server_->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
  }

  Status Start(const GrpcServerOptions& options, const std::optional<TlsTexts>& tls) {
    std::shared_ptr<grpc::ServerCredentials> credentials = grpc::InsecureServerCredentials();
    if (tls) {
      grpc::SslServerCredentialsOptions ssl(
          GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
      ssl.pem_root_certs = tls->authority;
      ssl.pem_key_cert_pairs.push_back({tls->key, tls->certificate});
      credentials = grpc::SslServerCredentials(ssl);
    }
    const bool is_ipv6 = options.address.find(':') != std::string::npos;
    const std::string address = std::string(is_ipv6 ? "[" : "")
                                    .append(options.address)
                                    .append(is_ipv6 ? "]:" : ":")
                                    .append(std::to_string(options.port));
    grpc::ServerBuilder builder;
    builder.AddListeningPort(address, credentials, &port_);
    // Otherwise a second server could silently share the port.
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    builder.SetResourceQuota(
        grpc::ResourceQuota().SetMaxThreads(kMaxServerThreads).Resize(kMaxTransportBytes));
    builder.RegisterService(this);
    server_ = builder.BuildAndStart();
    if (server_ && port_ > 0) return {};
    return {StatusCode::kIoError,
            std::string("cannot listen on ")
                .append(address)
                .append(tls ? ": it is in use or not ours, or the key does not fit the certificate"
                            : ": it is in use, or not ours")};
  }

  uint16_t port() const { return static_cast<uint16_t>(port_); }

 private:
  template <typename Request, typename Response>
  using Stream = grpc::ServerUnaryStreamer<Request, Response>;

  grpc::Status StreamedRead(grpc::ServerContext* call,
                            Stream<wire::ReadRequest, wire::ReadResponse>* stream) override {
    return Serve(*call, *stream,
                 [&](const auto& request, auto& response, const CallContext& context) {
                   return ServeRead(peer_, request, response, context);
                 });
  }

  grpc::Status StreamedListFiles(
      grpc::ServerContext* call,
      Stream<wire::ListFilesRequest, wire::ListFilesResponse>* stream) override {
    return Serve(*call, *stream,
                 [&](const auto& request, auto& response, const CallContext& context) {
                   return Reply(peer_.ListFiles({request.table(), request.partition(),
                                                 request.after(), request.max_count()},
                                                context),
                                response);
                 });
  }

  grpc::Status StreamedHotspots(
      grpc::ServerContext* call,
      Stream<wire::HotspotsRequest, wire::HotspotsResponse>* stream) override {
    return Serve(
        *call, *stream, [&](const auto& request, auto& response, const CallContext& context) {
          if (request.level() > 2 || request.period() > 2)
            return Status(StatusCode::kUnsupported, "an unknown level or period");
          return Reply(
              peer_.Hotspots({static_cast<HotspotLevel>(request.level()),
                              static_cast<HotspotPeriod>(request.period()), request.max_count()},
                             context),
              response);
        });
  }

  grpc::Status StreamedFindResults(
      grpc::ServerContext* call, Stream<wire::FindResultsRequest, wire::Results>* stream) override {
    return Serve(*call, *stream,
                 [&](const auto& request, auto& response, const CallContext& context) {
                   return Reply(peer_.FindResults(FromWire(request), context), response);
                 });
  }

  grpc::Status StreamedStoreResults(
      grpc::ServerContext* call,
      Stream<wire::StoreResultsRequest, wire::StoreResultsResponse>* stream) override {
    return Serve(*call, *stream,
                 [&](const auto& request, auto& response, const CallContext& context) {
                   const Status refusal =
                       peer_.StoreResults(request.key(), FromWire(request.results()), context);
                   response.set_refusal_code(static_cast<uint32_t>(refusal.code()));
                   response.set_refusal(refusal.message());
                   return Status();
                 });
  }

  // Checks the token, reads the request and runs `work`, for every call. gRPC turns an exception
  // into an error.
  template <typename Request, typename Response, typename Work>
  grpc::Status Serve(const grpc::ServerContext& call, Stream<Request, Response>& stream,
                     const Work& work) const {
    if (!token_.empty()) {
      const auto given = call.client_metadata().find(kTokenHeader);
      if (given == call.client_metadata().end() ||
          !IsSameSecret({given->second.data(), given->second.size()}, "Bearer " + token_)) {
        return {grpc::StatusCode::UNAUTHENTICATED, "the token is missing or wrong"};
      }
    }
    Request request;
    if (!stream.Read(&request))
      return {grpc::StatusCode::INVALID_ARGUMENT, "the request is too large or damaged"};
    Response response;
    const auto time_left = std::min<std::chrono::nanoseconds>(
        call.deadline() - std::chrono::system_clock::now(), std::chrono::hours(1));
    const Status status = work(
        request, response, CallContext{.deadline = std::chrono::steady_clock::now() + time_left});
    if (status.ok()) stream.Write(response, grpc::WriteOptions().set_last_message());
    return ToGrpc(status);
  }

  Peer& peer_;
  const std::string token_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace internal

Result<std::unique_ptr<GrpcServer>> GrpcServer::Start(Peer& service,
                                                      const GrpcServerOptions& options) {
  const auto tls = internal::LoadCredentials(options.credentials);
  RETURN_IF_ERROR(tls);
  if (!*tls && options.credentials.token.empty() && !options.allow_unauthenticated_peers &&
      !internal::IsLoopback(options.address)) {
    return Status(StatusCode::kInvalidArgument,
                  std::string("the address \"")
                      .append(options.address)
                      .append("\" is not loopback, so it needs mutual TLS or a token, unless "
                              "allow_unauthenticated_peers is set"));
  }
  auto listener = std::make_unique<internal::GrpcListener>(service, options.credentials.token);
  RETURN_IF_ERROR(listener->Start(options, *tls));
  return std::unique_ptr<GrpcServer>(new GrpcServer(std::move(listener)));
}

GrpcServer::GrpcServer(std::unique_ptr<internal::GrpcListener> impl) : impl_(std::move(impl)) {}

GrpcServer::~GrpcServer() = default;

uint16_t GrpcServer::port() const { return impl_->port(); }

}  // namespace datacache
