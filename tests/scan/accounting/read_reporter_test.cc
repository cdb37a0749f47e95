#include "scan/accounting/read_reporter.h"

#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <vector>

namespace datacache::test {
namespace {

class ReadReporterTest : public testing::Test {
 protected:
  struct Observer final : internal::ReadObserver {
    void OnReads(const internal::FileReads& reads) override {
      if (during_report) std::exchange(during_report, {})();
      reports.push_back(reads.file.name + " " + std::string(reads.table) + " " +
                        std::to_string(reads.bytes) + " " + std::to_string(reads.count));
    }
    std::function<void()> during_report;
    std::vector<std::string> reports;
  };

  const std::shared_ptr<Observer> observer = std::make_shared<Observer>();
  internal::ReadReporter reporter{observer};
  FileId file{"f"};
  internal::ReadReporter::Entry entry{file, "t", "p", 100, 2};
};

TEST_F(ReadReporterTest, EachReadIsReportedOnce) {
  reporter.Add(entry);
  reporter.ReportAll();
  reporter.ReportAll();
  entry.bytes += 5;
  ++entry.count;
  reporter.Remove(entry);
  reporter.ReportAll();
  EXPECT_EQ(observer->reports, (std::vector<std::string>{"f t 100 2", "f t 5 1"}));
}

TEST_F(ReadReporterTest, AFileMayCloseWhileItIsBeingReported) {
  reporter.Add(entry);
  observer->during_report = [this] {
    reporter.Remove(entry);
    file.name = "gone";
  };
  reporter.ReportAll();
  EXPECT_EQ(observer->reports, std::vector<std::string>{"f t 100 2"});
}

}  // namespace
}  // namespace datacache::test
