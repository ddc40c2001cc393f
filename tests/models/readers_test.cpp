#include "models/bundled/network.hpp"
#include "models/text.hpp"
#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

TEST_CASE("a network reads from UTF-16 with comments, and a bad one is refused with its line") {
  const Scratch scratch;
  const auto with = [](const std::string& rest) {
    return "// a comment\n{\"stations\": [\n{\"name\": \"a\", \"service\": 2,\n" + rest + "}]}\n";
  };
  CHECK(
      models::read_network(scratch.write("n.json", as_utf16(with(R"("routing": {"a": 1})")))).stations.at(0).service ==
      2);
  const auto error = [&](const std::string& rest) {
    return refusal([&] { models::read_network(scratch.write("n.json", with(rest))); });
  };
  CHECK(contains(error(R"("routing": {"a": 0.5, "exit": 0.4})"), "n.json:4: the routing of \"a\" sums to 0.9, not 1"));
  CHECK(contains(error("\"routing\": {\n\"b\": 1}"), "n.json:5: there is no station \"b\""));
  CHECK(contains(error(R"("srevers": 2)"), "n.json:4: unknown key \"srevers\""));
  CHECK(contains(error(R"("service": 3)"), "n.json:4: \"service\" is given twice"));
  CHECK(contains(error(R"("routing": {"a" 1})"), "n.json:4: syntax error"));
}

TEST_CASE("names stay text in a CSV") {
  CHECK(models::csv_field("disk 1") == "disk 1");
  CHECK(models::csv_field("=1+\"a\",b") == "\"'=1+\"\"a\"\",b\"");
}

}  // namespace
}  // namespace warpline::test
