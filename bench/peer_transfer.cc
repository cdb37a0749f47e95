// Blocks from a peer over loopback, beside a bare gRPC transfer of the same bytes in the same
// calls. We read them from the OS cache, verify them, and checksum them at both ends. The bare
// server has them in memory and checks nothing. Client and server share the machine.
#include <grpcpp/grpcpp.h>
#include <malloc.h>

#include <cstring>

#include "datacache/grpc.h"
#include "datacache/peer.grpc.pb.h"
#include "support/cache_fixture.h"
#include "support/suite.h"

namespace datacache::bench {
namespace {

constexpr uint64_t kBlockBytes = 256 << 10;

const test::Bytes& FileBytes() {
  static const test::Bytes bytes = test::Pattern(1, 0, test::MiB(IsCheckRun() ? 8 : 256));
  return bytes;
}

class BareService final : public wire::PeerV1::Service {
  grpc::Status Read(grpc::ServerContext* /*call*/, const wire::ReadRequest* request,
                    wire::ReadResponse* response) override {
    for (const wire::Range& range : request->ranges())
      response->add_answers()->set_data(&FileBytes()[range.offset()], range.length_bytes());
    return grpc::Status::OK;
  }
};

void Transfer(benchmark::State& state, uint64_t call_bytes,
              const std::function<void(uint64_t, std::span<std::byte>)>& fetch) {
  // Left to itself, glibc may give each message's memory back, and page faults then decide the
  // race.
  mallopt(M_TRIM_THRESHOLD, 1 << 30);   // NOLINT(concurrency-mt-unsafe): no call is under way
  mallopt(M_MMAP_THRESHOLD, 32 << 20);  // NOLINT(concurrency-mt-unsafe)
  test::Bytes out(call_bytes);
  uint64_t offset = 0;
  for (int i = 0; i < 32; ++i) fetch(offset, out);  // until flow control has opened up
  for ([[maybe_unused]] const auto iteration : state) {
    offset = (offset + call_bytes) % FileBytes().size();
    fetch(offset, out);
    Require(std::memcmp(&out[call_bytes - 64], &FileBytes()[offset + call_bytes - 64], 64) == 0,
            "a wrong read");
  }
  Require(std::memcmp(out.data(), &FileBytes()[offset], call_bytes) == 0, "a wrong read");
  state.SetBytesProcessed(state.iterations() * static_cast<int64_t>(call_bytes));
}

void TransferBare(benchmark::State& state, uint64_t call_bytes) {
  BareService service;
  int port = 0;
  const auto server = grpc::ServerBuilder()
                          .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                          .RegisterService(&service)
                          .BuildAndStart();
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  wire::PeerV1::Stub stub(
      grpc::CreateCustomChannel(std::string("127.0.0.1:").append(std::to_string(port)),
                                grpc::InsecureChannelCredentials(), arguments));
  Transfer(state, call_bytes, [&](uint64_t offset, std::span<std::byte> out) {
    wire::ReadRequest request;
    for (uint64_t at = 0; at < out.size(); at += kBlockBytes) {
      wire::Range& range = *request.add_ranges();
      range.set_offset(offset + at);
      range.set_length_bytes(kBlockBytes);
    }
    grpc::ClientContext call;
    wire::ReadResponse response;
    Require(stub.Read(&call, request, &response).ok(), "the bare call");
    for (const auto& answer : response.answers()) {
      std::memcpy(out.data(), answer.data().data(), kBlockBytes);
      out = out.subspan(kBlockBytes);
    }
  });
}

void TransferThroughCaches(benchmark::State& state, uint64_t call_bytes) {
  static const test::TempDir directory;
  const FileId id{"file", FileBytes().size(), 1};
  const auto owner = test::ValueOf(
      DataCache::Open({.block_cache = {.disks = {{directory.path(), 2 * id.size_bytes}}}}));
  if (!owner->block_cache().Contains({id, 0})) {
    FileWriter writer = owner->BeginFile();
    writer.Append(FileBytes());
    Require(writer.Commit(id).ok() && owner->Flush().ok(), "filling the owner");
  }
  const auto server = test::ValueOf(GrpcServer::Start(owner->cluster().service()));
  const auto reader = test::ValueOf(DataCache::Open(
      {.cluster = {.node_id = "reader", .connect = test::ValueOf(NewGrpcConnector())}}));
  Require(
      reader->cluster()
          .SetMembers({{"owner", std::string("127.0.0.1:").append(std::to_string(server->port()))}})
          .ok(),
      "members");
  CachedFile file =
      reader->OpenFile(id, std::make_shared<test::PatternSource>(1), {.fill = Fill::kNone});
  Transfer(state, call_bytes, [&](uint64_t offset, std::span<std::byte> out) {
    Require(file.ReadAt(offset, out).ok(), "a read");
  });
  Require(file.counters().source_read_bytes == 0, "the source was read");
}

void RegisterAll() {
  for (const uint64_t kib : {256U, 1024U}) {
    const std::string name =
        std::string("peer_transfer/").append(std::to_string(kib)).append(" KiB a call/");
    Register(name + "datacache", [kib](benchmark::State& state) {
      TransferThroughCaches(state, kib << 10);
    })->UseRealTime();
    Register(name + "bare gRPC", [kib](benchmark::State& state) {
      TransferBare(state, kib << 10);
    })->UseRealTime();
  }
}

const Suite kSuite(RegisterAll);

}  // namespace
}  // namespace datacache::bench
