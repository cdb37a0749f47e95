// A name is taken for ours only if it is exactly one that we would write.
#include "block/format/file_names.h"
#include "fuzz/check.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using datacache::internal::FileNameOf;
  using datacache::internal::ParseFileName;
  using datacache::test::Check;
  const std::string_view input(reinterpret_cast<const char*>(data), size);
  if (const auto own = ParseFileName(input))
    Check(input.starts_with(FileNameOf(*own, "")), "a foreign name");

  // No fuzzer finds the check digits, so it also gets to add to a true name.
  for (const uint32_t version :
       {datacache::internal::kFormatVersion, datacache::internal::kFormatVersion + 1}) {
    const auto own = ParseFileName(FileNameOf({version, size * 0x9e3779b97f4a7c15}, input));
    const bool is_ours = version > datacache::internal::kFormatVersion || input == ".data" ||
                         input == ".catalog" || input == ".notes0" || input == ".notes1";
    Check(own.has_value() == is_ours, "which suffixes are ours");
    Check(!own || (own->format_version == version && own->id == size * 0x9e3779b97f4a7c15),
          "the fields");
  }
  return 0;
}
