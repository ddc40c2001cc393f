#include "models/bundled/edge_list.hpp"
#include "models/bundled/network.hpp"
#include "models/text.hpp"
#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

TEST_CASE("an edge list reads the same however it was saved") {
  const Scratch scratch;
  for (const std::string& text :
       Words{"10 20\n20 5\n", "# Nodes: 3\n# From\tTo\n10\t20\n20\t5",
             "\xEF\xBB\xBF"
             "10,20\r\n\r\n20,5\r\n,\r\n",
             as_utf16("Contacts\r\nfrom\tto\r\n10\t20\r\n20\t5\r\n"),
             "sep=;\rfrom;to;weight\r\"10\";\"20\";0,5\r20;5;1,5\r", " 10 , 20.0 \n20,5,,\n"}) {
    CAPTURE(text);
    const models::EdgeList graph = models::read_edge_list(scratch.write("edges", text));
    CHECK(graph.ids == std::vector<std::uint64_t>{5, 10, 20});
    REQUIRE(graph.links.size() == 2);
    CHECK((graph.links[0].from == 1 && graph.links[0].to == 2 && graph.links[1].from == 2 && graph.links[1].to == 0));
  }
}

TEST_CASE("a bad edge list is refused with its line") {
  const Scratch scratch;
  const auto error = [&](const std::string& text) {
    return refusal([&] { models::read_edge_list(scratch.write("edges", text)); });
  };
  CHECK(contains(error("1 2\n3 x\n"), "edges:2: \"x\" is not a node id"));
  CHECK(contains(error("1;2\n1.000;3\n"), "edges:2: \"1.000\" is not a node id"));
  CHECK(contains(error("1,2\n1,000,3\n"), "edges:2: it has 3 columns"));
  for (const char* first : {"-1 2", "n/a,2", "#REF!,2", "1,x"})
    CHECK(contains(error(first + std::string("\n3,4\n")), "edges:1:"));
  CHECK(contains(error("ann,bob\n"), "there is no edge"));
}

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
