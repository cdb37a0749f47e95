// The datacache command: its arguments and its help.
#include <CLI/CLI.hpp>

#include <algorithm>
#include <exception>
#include <iostream>

#include "cli/commands.h"

namespace datacache::cli {
namespace {

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", DATACACHE_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "Exit codes: 0 done; 1 failed, or damage found; 2 wrong arguments or input; 3 a directory "
        "is in use.");
    AddCheckConfig();
    AddWarm();
    AddDirectoryCommands();
    AddReplay();
#ifdef DATACACHE_CLI_SERVES
    AddServe();
#endif
  }

  int Run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (app_.exit(error) == 0) return kExitOk;
      if (std::count(argv, argv + argc, std::string_view("--json")) > 0)
        PrintUsageErrorAsJson(error.what());
      return kExitBadInput;
    }
    if (!app_.get_subcommands().empty()) return exit_code_;
    std::cerr << app_.help();
    return kExitBadInput;
  }

 private:
  CLI::App& Add(const std::string& name, const std::string& description,
                const std::function<int()>& run) {
    CLI::App& command = *app_.add_subcommand(name, description);
    command.add_flag("--json", as_json_, "Print the result, or the error, as JSON");
    command.callback([this, run] { exit_code_ = run(); });
    return command;
  }

  void AddCheckConfig() {
    CLI::App& command = Add("check-config", "Check settings files, and show what they set",
                            [this] { return CheckConfig(check_, as_json_); });
    command
        .add_option("files", check_.files,
                    "Such as be.conf and fe.conf; a later one overrides an earlier")
        ->required();
    command.add_flag("--all", check_.lists_all, "Show the settings that have their default too");
  }

  void AddWarm() {
    CLI::App& command = Add("warm", "Load URLs into a cache that is not running",
                            [this] { return Warm(warm_, as_json_); });
    command.add_option("-c,--config", warm_.config_files, "The cache's settings file")
        ->required()
        ->allow_extra_args(false);
    command.add_option("urls", warm_.urls, "http(s) URLs, the most wanted first");
    command.add_option(
        "--list", warm_.list_file,
        "A file with a URL on each line, or an exported hot list; - is standard input");
    CLI::Option* const table =
        command.add_option("--table", warm_.table, "Label the files with this table");
    command.add_option("--partition", warm_.partition, "And with this partition")->needs(table);
    command.add_option("--rate", warm_.rate, "At most so much a second, such as 100M");
    command.add_option("--parallel", warm_.parallel_file_count, "Files at a time")
        ->check(CLI::Range(1, 32))
        ->capture_default_str();
    command.add_option("--ttl", warm_.ttl_seconds,
                       "Protect the blocks from eviction for so many seconds");
    command.add_option("-H,--header", warm_.headers, "Send \"Name: value\" with each request")
        ->allow_extra_args(false);
  }

  void AddDirectoryCommands() {
    for (CLI::App* const command : {
             &Add("inspect", "Show what cache directories hold",
                  [this] { return Inspect(directories_, false, as_json_); }),
             &Add("verify", "Read every block, and check it against its checksums",
                  [this] { return Inspect(directories_, true, as_json_); }),
             &Add("clear",
                  "Drop every block, and show what was dropped; table TTLs and hotspots stay",
                  [this] { return Clear(directories_, as_json_); }),
         }) {
      command->add_option("directories", directories_, "Of a cache that is not running")
          ->required();
    }
  }

  void AddReplay() {
    CLI::App& command = Add("replay", "Show the hit ratio of a trace under each policy and size",
                            [this] { return Replay(replay_, as_json_); });
    command
        .add_option("trace", replay_.trace_file,
                    "A block's key on each line, or CSV with the columns file, offset and length; "
                    "- is standard input")
        ->required();
    command.add_option("--policies", replay_.policies, "Some of lru, slru and auto")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->capture_default_str();
    command
        .add_option(
            "--sizes", replay_.sizes,
            "Each a number of blocks, a size such as 10G, or a percent of the distinct blocks")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->capture_default_str();
    command
        .add_option("--block-size", replay_.block_size, "For sizes, and for the ranges of a CSV")
        ->capture_default_str();
    command
        .add_option("--read-ahead", replay_.read_ahead,
                    "The most to load ahead of sequential ranges; 0 shows the policies' hits alone")
        ->capture_default_str();
  }

  void AddServe() {
    CLI::App& command = Add("serve", "Run a node that answers its peers, until SIGINT or SIGTERM",
                            [this] { return Serve(serve_, as_json_); });
    command.add_option("-c,--config", serve_.config_files, "The cache's settings file")
        ->required()
        ->allow_extra_args(false);
    command.add_option("--id", serve_.id, "This node's id among the members")->required();
    command.add_option("--group", serve_.group, "This node's group");
    command.add_option(
        "--member", serve_.members,
        "ID=HOST:PORT[,WEIGHT[,GROUP]], once for each; /api/members changes them later");
    command
        .add_option("--address", serve_.address,
                    "To serve peers on; any but loopback needs a token or TLS")
        ->capture_default_str();
    command.add_option("--port", serve_.port, "0 takes a free one")->capture_default_str();
    CLI::Option* const admin =
        command.add_option("--admin-port", serve_.admin_port, "Serve the admin routes too");
    command.add_option("--admin-address", serve_.admin_address, "Any but loopback needs the token")
        ->needs(admin)
        ->capture_default_str();
    command.add_option("--token-file", serve_.token_file,
                       "Holds the token for peers and for the admin routes");
    CLI::Option* const authority = command.add_option("--tls-authority", serve_.tls_authority_file,
                                                      "PEM files for mutual TLS between peers");
    CLI::Option* const certificate =
        command.add_option("--tls-certificate", serve_.tls_certificate_file)->needs(authority);
    authority->needs(command.add_option("--tls-key", serve_.tls_key_file)->needs(certificate));
    command.add_flag("--allow-unauthenticated-peers", serve_.allows_unauthenticated_peers,
                     "Anyone who can connect may then read all that is cached");
  }

  CLI::App app_{"Checks, warms, examines and serves a datacache.", "datacache"};
  bool as_json_ = false;
  int exit_code_ = kExitOk;
  CheckConfigArguments check_;
  WarmArguments warm_;
  std::vector<std::string> directories_;
  ReplayArguments replay_;
  ServeArguments serve_;
};

}  // namespace
}  // namespace datacache::cli

int main(int argc, char** argv) {
  try {
    const int exit_code = datacache::cli::CommandLine().Run(argc, argv);
    if (std::cout.flush()) return exit_code;
    std::cerr << "datacache: cannot write the output\n";
  } catch (const std::exception& error) {
    std::cerr << "datacache: " << error.what() << "\n";
  }
  return datacache::cli::kExitFailed;
}
