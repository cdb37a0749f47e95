// The messages between the processes that share a cache. The input is a series of requests, which a
// real owner answers, and each is also taken for a response and for the shared settings.
#include "block/guest/block_window.h"
#include "block/membership/shared_settings.h"
#include "block/owner/owner.h"
#include "block/set/block_options.h"
#include "fuzz/check.h"
#include "support/fake_clock.h"
#include "support/sim_storage.h"

namespace datacache::test {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

constexpr uint32_t kBlockBytes = 4096;

// One valid request of each kind that changes something, for the input to be laid over.
std::vector<std::string> ValidRequests() {
  static const std::array<std::byte, kBlockBytes> kZeros{};
  const LabelledFile file{{"f", kBlockBytes + 7, 1}, "t", "p", 0, false};
  const LabelledFile tiny{{"g", 9, 1}, "", "", 5, false};
  const StoreFills::Fill whole{0, kZeros, 1, 0, 0};
  const StoreFills::Fill last{1, std::span(kZeros).first(7), 1, 0, 0};
  std::vector<std::string> messages;
  for (const Request& request : std::initializer_list<Request>{
           StoreFills{file, 0, 0, BlockQueue::kNormal, {last, whole}},
           StoreFills{tiny, 0, 0, BlockQueue::kIndex, {{0, std::span(kZeros).first(9), 0, 0, 0}}},
           StoreFills{file, 1, 0, BlockQueue::kNormal, {whole}},
           StoreFills{file, 1, 0, BlockQueue::kNormal, {last}}, NameDraft{file, 1, 0},
           LocateBlocks{file, 0}, ClaimBlock{file, 1},
           ActOnBlock{file, 1, ActOnBlock::Action::kVerify},
           Report{{{file, {{0, BlockQueue::kNormal}}}}, {1}, {1}, {1}},
           InvalidateAll{{Invalidation::Scope::kTable, "t", "", true}, ClearMode::kSync, true},
           GetInvalidations{0, 1}, SetTableTtl{"t", std::chrono::seconds(5)}, GetFiles{},
           SurveyDisk{0, true}}) {
    messages.push_back(EncodeRequest({1, request}));
  }
  return messages;
}

template <size_t... Kinds>
void DecodeAsEachResponse(std::string_view message, std::index_sequence<Kinds...> /*all*/) {
  (DecodeResponse<std::variant_alternative_t<Kinds, Request>>(message), ...);
}

void Parse(std::string_view message) {
  if (const std::optional<GuestRequest> request = DecodeRequest(message))
    Check(EncodeRequest(*request) == message, "the round trip");
  DecodeAsEachResponse(message, std::make_index_sequence<std::variant_size_v<Request>>());
}

void UseAsLocations(std::string_view message, const std::shared_ptr<File>& data) {
  const Response<LocateBlocks> response = DecodeResponse<LocateBlocks>(message);
  if (!response || !response->ok()) return;
  const BlockWindow window(0, kBlockBytes + 7, kBlockBytes, **response, {},
                           [&](size_t, Disk::Attachment) { return data; });
  std::array<std::byte, kBlockBytes> out{};
  for (uint32_t id = 0; id < kBlocksPerWindow; ++id) {
    if (!window[id].block) continue;
    const BlockRange range{0, std::span(out).first(window[id].block->length())};
    PinnedRead read{window[id].block.get(), {&range, 1}};
    static BlockReader reader;
    reader.Read(*data, {&read, 1});
  }
}

void LayOver(std::string_view changes, std::string& message) {
  for (size_t i = 0; i < std::min(changes.size(), message.size()); ++i)
    message[i] = static_cast<char>(message[i] ^ changes[i]);
}

void Run(std::string_view input) {
  static const std::vector<std::string> kValid = ValidRequests();
  // An owner is slow to make, so most inputs only go through the parser.
  Parse(input);
  if (input.empty() || input[0] % 4 != 0) return;
  input.remove_prefix(1);
  const BlockCacheOptions options{.disks = {{"a", 200 << 10}}, .block_size_bytes = kBlockBytes};
  const Environment environment{.storage = std::make_shared<SimStorage>(1),
                                .clock = std::make_shared<FakeClock>(),
                                .seed = 1};
  Log log({});
  DiskSet disks(options, environment, log);
  LocalDisks local(disks, environment);
  ControlPage page;
  Owner owner(local, page, environment, [&] { return BlockCacheOptions(options); });
  Check(disks.Acquire().ok() && page.Replace(0, 1), "the owner did not start");
  owner.BeginTerm(1);
  const auto other_directory = *environment.storage->OpenDirectory("b");
  const std::shared_ptr<File> data = *other_directory->OpenFile("data", FileUse::kBufferedData);

  Owner::Session session;
  ByteReader in(input);
  for (int count = 0; count < 12 && in.has_more(); ++count) {
    const auto choice = in.Next<uint8_t>();
    const std::string_view bytes = in.NextText(in.Next<uint8_t>());
    std::string message(bytes);
    if (choice < 128) LayOver(bytes, message = kValid[choice % kValid.size()]);
    std::string response = owner.Respond(session, message).value_or(message);
    LayOver(in.NextText(in.Next<uint8_t>()), response);
    Parse(response);
    UseAsLocations(response, data);
    std::string settings = EncodeSharedSettings(options);
    LayOver(bytes, settings);
    Check(Validate(WithSharedSettings(options, settings, Adopting::kAll)).ok(), "bad settings");
  }

  session.reset();
  owner.EndTerm();
  Check(disks.Invalidate(Invalidation::Everything(), ClearMode::kSync, false).ok(), "the clear");
  const DiskStats cleared = disks[0].stats();
  Check(cleared.used_bytes + cleared.block_count + cleared.file_count == 0, "something leaked");
  disks.Close();
}

}  // namespace
}  // namespace datacache::test

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  datacache::test::Run({reinterpret_cast<const char*>(data), size});
  return 0;
}
