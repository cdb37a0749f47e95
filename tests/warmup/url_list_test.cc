#include "datacache/hotspots.h"
#include "support/status_matchers.h"

namespace datacache::test {
namespace {

TEST(UrlList, EveryWayOfSavingItGivesTheSameFiles) {
  for (const char* const text : {
           "http://h/a,b\ns3://l/b?u=http://c\n",
           "\xEF\xBB\xBF# title\r\n http://h/a,b \r\n\r\ns3://l/b?u=http://c",
           "\"http://h/a,b\",,\n,,\n's3://l/b?u=http://c';\n",
           R"({"files": [{"name": "http://h/a,b"}, {"name": "s3://l/b?u=http://c"}]})",
       }) {
    const std::vector<FileSelection> files = ValueOf(FileListFromText(text));
    ASSERT_EQ(files.size(), 2) << text;
    EXPECT_EQ(files[0].file.name + " " + files[1].file.name, "http://h/a,b s3://l/b?u=http://c");
  }
}

TEST(UrlList, ALineThatIsNotOneUrlIsNamedWithoutItsSecret) {
  const std::pair<const char*, const char*> cases[] = {
      {"http://h/a\nurl", "line 2: \"url\" is not a URL"},
      {"http://h/ahttp://h/b?secret", "several URLs"},
      {"1,http://h/a?secret", "something stands before the URL"},
      {"http://h/a?secret\t500", "second column"},
      {"http://h/caf\xE9?secret", "not UTF-8"},
  };
  for (const auto& [text, words] : cases) {
    const Status error = FileListFromText(text).status();
    EXPECT_TRUE(HasCode(error, StatusCode::kInvalidArgument, words));
    EXPECT_EQ(error.message().find("secret"), std::string::npos);
  }
}

}  // namespace
}  // namespace datacache::test
