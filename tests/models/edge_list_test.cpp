// Edge lists as tools write them, each against the graph that it means.
#include "warpline/edge_list.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "tests/support/layouts.hpp"

namespace warpline::test {
namespace {

struct EdgeFiles : Scratch {
  EdgeList read(const std::string& text, const EdgeListFormat& format = {}) const {
    return read_edge_list(write("edges", text), format, Topology::Direction::one_way);
  }
  /// Such as "a>b b>c", in the order of the LPs.
  std::string links(const std::string& text, const EdgeListFormat& format = {}) const {
    const EdgeList graph = read(text, format);
    Words all;
    for (LpId from = 0; from < graph.topology.size(); ++from) {
      for (const LpId to : graph.topology.neighbours(from))
        all.push_back(graph.names.at(from) + ">" + graph.names.at(to));
    }
    return fmt::format("{}", fmt::join(all, " "));
  }
  std::string notes(const std::string& text) const { return fmt::format("{}", fmt::join(read(text).notes, "\n")); }
  std::string error(const std::string& text, const EdgeListFormat& format = {}) const {
    return refusal([&] { read(text, format); });
  }
  std::string gzipped(const std::string& text) const { return run_command({"gzip", "-c", write("plain", text)}).out; }
};

TEST_CASE("an edge list of ids reads the same however it was saved") {
  const EdgeFiles files;
  for (const std::string& text : Words{
           "40 100000\n100000 5\n", "# Nodes: 3\n# From\tTo\n40\t\t100000 # a comment\n100000\t5",
           "\xEF\xBB\xBF"
           "40,100000\r\n\r\n100000,5\r\n,\r\n",
           as_utf16("Contacts\r\nfrom\tto\r\n40\t100000\r\n100000\t5\r\n"),
           "sep=;\rfrom;to;weight\r\"40\";\"100000\";0,5\r100000;5;1,5\r", "40 100000 0,5\n100000 5 1,5\n",
           " 40 , 100000.0 \n100000,5,,\n", "40,100000\n100000 5\n", ",from,to\n,40,100000\n,100000,5\n",
           "from,to,weight\n-,-,kg\n40,100000,1\n100000,5,2\n",
           "Exported,2024-01-01\nsrc,dst\n40,100000\nsrc,dst\n100000,5\n",
           "Edges from here to there\nwho whom\n40 100000\n100000 5\n",
           // pandas, with and without names
           ",source,target\n0,40,100000\n1,100000,5\n", "\tsource\ttarget\n0\t40\t100000\n1\t100000\t5\n",
           ",0,1\n0,40.0,100000\n1,100000.0,5\n", ",Unnamed: 0,who,whom\n7,0,40,100000\n9,1,100000,5\n",
           // R's write.csv and write.table, and numpy's savetxt
           "\"\",\"V1\",\"V2\"\n\"1\",40,1e+05\n\"2\",1e+05,5\n", "\"from\" \"to\"\n\"1\" 40 1e+05\n\"2\" 1e+05 5\n",
           "4.000000000000000000e+01 1.000000000000000000e+05\n1.000000000000000000e+05 5.000000000000000000e+00\n",
           // Gephi and databases
           "Id,Target,Source\n1,100000,40\n2,5,100000\n",
           "Source,Target,Label\n40,100000,\n100000,5,\"two, \"\"long\"\"\nlines\"\n",
           "Source,Target,Label\n40,100000,x\n100000,5\n", "40,100000,x\n100000,5,\n",
           "edge_id|from_node|to_node\n8|40|100000\n9|100000|5\n", "weight,who,whom\n2,40,100000\n3,100000,5\n",
           "id,person1,person2\n1,40,100000\n2,100000,5\n",
           // networkx
           "40 100000 {'weight': 4, 'kind': 'a'}\n100000 5 {}\n", "40,100000,{}\n100000,5,{'weight': 4, 'kind': 'a'}\n",
           files.gzipped("40 100000\n100000 5\n"), files.gzipped("40 100000\n100") + files.gzipped("000 5\n")}) {
    CAPTURE(text);
    CHECK(files.links(text) == "40>100000 100000>5");
    CHECK(files.read(text).names == Words{"5", "40", "100000"});
  }
  CHECK(files.links("9007199254740993.0 1.8446744073709551615e+19\n") == "9007199254740993>18446744073709551615");
}

TEST_CASE("nodes may have names") {
  const EdgeFiles files;
  for (const char* text :
       {"Source,Target\nelm,oak\noak,ash\n", "elm,oak\noak,ash\n", "elm oak {}\noak ash {'w': 1}\n",
        "tree\tnext\tweight\nelm\toak\t1\noak\tash\t2\n", "My trees\nnode1;node2\nelm;oak\noak;ash\n",
        "\"\",\"V1\",\"V2\"\n\"1\",\"elm\",\"oak\"\n\"2\",\"oak\",\"ash\"\n", ",tree,next\n0,elm,oak\n1,oak,ash\n"}) {
    CAPTURE(text);
    CHECK(files.links(text) == "elm>oak oak>ash");
  }
  CHECK(files.links("from,to\nNew York,\"Doe, \"\"J\"\"\"\nC#,Room #5\n50%,Zo\u00EB\n") ==
        "50%>Zo\u00EB C#>Room #5 New York>Doe, \"J\"");
  CHECK(files.links("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n") == "(0, 0)>(0, 1) (0, 1)>(1, 1)");
  CHECK(files.links("node1,node2\nnode2,node3\n") == "node1>node2 node2>node3");
  CHECK(files.links("10.0.0.1 10.0.0.2\n10.0.0.2 10.0.0.3\n") == "10.0.0.1>10.0.0.2 10.0.0.2>10.0.0.3");
  for (const std::string header : {"Source,Target\n", ""})
    CHECK(files.links(header + "elm,oak\noak,ash\n007,7\n") == "007>7 elm>oak oak>ash");
}

TEST_CASE("a Matrix Market file has the nodes of its size line, which is no edge") {
  const EdgeFiles files;
  const std::string banner = "%%MatrixMarket matrix coordinate ";
  CHECK(files.links(banner + "pattern symmetric\n% a comment\n3 3 2\n2 1\n3 2\n") == "1>2 2>1 2>3 3>2");
  CHECK(files.links(banner + "real general\n4 4 1\n2 1 0.5\n") == "2>1");
  CHECK(files.read(banner + "real general\n4 4 1\n2 1 0.5\n").names == Words{"1", "2", "3", "4"});
  CHECK(contains(files.error(banner + "real general\n4 4 2\n2 1 0.5\n"),
                 "edges:2: it announces 2 entries, but the file has 1"));
  CHECK(contains(files.error(banner + "real general\n4 4 1\n0 1 1\n"), "edges:3: expected a node from 1 to 4"));
  CHECK(contains(files.error(banner + "real general\n4 5 1\n1 1 1\n"), "must be square"));
  CHECK(contains(files.error(banner + "real general\n4000000000 4000000000 0\n"), "rows at most"));
  CHECK(contains(files.error("%%MatrixMarket matrix array real general\n1 1\n1\n"), "coordinate format"));
}

TEST_CASE("an ambiguous edge list says so, and the format settles it") {
  const EdgeFiles files;
  const std::string indexed = "id,who,whom\n1,5,6\n2,6,7\n";
  CHECK(contains(files.error(indexed),
                 "edges:1: the ends may be \"id\" and \"who\", or \"who\" and \"whom\"; --columns"));
  CHECK(files.links(indexed, {"Who, whom"}) == "5>6 6>7");
  CHECK(files.links(indexed, {"3,1"}) == "6>1 7>2");
  CHECK(contains(files.error(indexed, {"who,what"}), "no header has a column \"what\""));
  for (const char* columns : {"1", "0,1", "2,2", "1,2,3", ",2"})
    CHECK(contains(files.error(indexed, {columns}), "--columns needs two"));
  CHECK(contains(files.error("n,from,to,source,target\n1,2,3,4,5\n"), "the ends may be"));
  CHECK(contains(files.notes("0,5,6\n1,6,7\n"), "edges:1: the first column counts the rows"));
  CHECK(contains(files.error("0,elm,oak\n1,oak,ash\n"), "edges:1: the first column counts the rows"));
  CHECK(files.links("0,elm,oak\n1,oak,ash\n", {"2,3"}) == "elm>oak oak>ash");

  const std::string unclear = "elm,oak\nash,fir\n";
  CHECK(contains(files.error(unclear), "edges:1: this may be a header or an edge; give --header 1"));
  CHECK(files.links(unclear, {"", 1}) == "ash>fir");
  CHECK(files.links(unclear, {"", 0}) == "ash>fir elm>oak");
  CHECK(contains(files.error("source target\nsource a\na target\n"), "a header or an edge"));
}

TEST_CASE("no line of an edge list is left out in silence") {
  const EdgeFiles files;
  CHECK(files.notes("# a comment\nsource,target\n\n5,6\n") == "");
  CHECK(contains(files.notes("A title\nfrom,to\n5,6\n"), "edges:1: 1 line(s) from here on are taken as a title"));
  CHECK(contains(files.notes("elm,oak\n5,6\n"), "edges:1: this line is taken as a header"));
  CHECK(
      contains(files.notes("from,to\n5,6\nfrom,to\n6,7\n"), "edges:3: 1 line(s), from this one on, repeat the header"));
  CHECK(contains(files.notes("from,to\nelm,oak\n#tag,elm\n"),
                 "edges:3: 1 line(s), from this one on, are left out as comments"));
  CHECK(contains(files.notes("from,to\nelm,oak\noak,NA\n"),
                 "edges:3: 1 node(s), such as \"NA\" here, look like missing"));
  CHECK(contains(files.notes("5 5\n5 6\n"), "1 edge(s) join a node to itself"));
  CHECK(contains(files.notes("5 6\n5 6\n6 5\n"), "1 edge(s) repeat another"));
}

TEST_CASE("a bad edge list is refused with its line") {
  const EdgeFiles files;
  const std::string packed = files.gzipped("1 2\n2 3\n");
  for (const auto& [text, complaint] : std::vector<std::pair<std::string, std::string>>{
           {"1 2\n3 x\n", "edges:2: \"x\" is not a node id"},
           {"1;2\n1.000;3\n", "edges:2: \"1.000\" is not a node id"},
           {"1;2\n1 000;3\n", "edges:2: \"1 000\" is not a node id"},
           {"1,2\n1.23457E+11,3\n", "edges:2: \"1.23457E+11\" is not a node id"},
           {"1,2\n2.5,3\n", "edges:2: \"2.5\" is not a node id"},
           {"1,2\n2,NA\nNA,3\n", "edges:2: \"NA\" is not a node id"},
           {"1,2\n2,3\nTotal,5\n", "edges:3: \"Total\" is not a node id"},
           {"1,2\n1,000,3\n", "edges:2: it has 3 columns"},
           {"1 2 3 4\n2 3\n", "edges:2: it has 2 columns"},
           {"from,to,weight\n1,,3\n", "edges:2: an edge needs two nodes"},
           {"-1 2\n3 4\n", "edges:1:"},
           {"n/a,2\n3,4\n", "edges:1:"},
           {"#REF!,2\n3,4\n", "edges:1:"},
           {"1,x\n3,4\n", "edges:1:"},
           {"about 1\t2\n3\t4\n5\t6\n", "edges:"},
           {",source\n0,5\n", "edges:1: the header names fewer than two"},
           {"from,to\n", "there is no edge"},
           {"from,to\nelm,Zo\xEB\n", "edges:2: a name is not in UTF-8"},
           {"from,to\n\"elm,oak\noak,ash\n", "edges:2: a quote opens here"},
           {"Mr Hi Officer {}\n", "a name with blanks needs quotes"},
           {"*Vertices 2\n1 a\n2 b\n", "edges:1: this looks like Pajek"},
           {std::string("PK\3\4\0\0", 6), "this is not text"},
           {packed.substr(0, packed.size() - 9), "cut short"},
           {packed + "more", "damaged"}}) {
    const std::string error = files.error(text);
    CHECK_MESSAGE(contains(error, complaint), error);
  }
}

TEST_CASE("a large edge list has the neighbours of a set of its pairs") {
  const EdgeFiles files;
  Random random(18);
  std::map<std::uint64_t, std::set<std::string>> expected;
  std::string text;
  for (int edge = 0; edge < 20'000; ++edge) {
    const std::uint64_t from = 1000 + random.below(3000);
    const std::uint64_t to = 4000 + random.below(300);
    text += fmt::format("n{} n{}\n", from, to);
    expected[from].insert(fmt::format("n{}", to));
    expected[to].insert(fmt::format("n{}", from));
  }
  const EdgeList graph = read_edge_list(files.write("edges.gz", files.gzipped(text + text)));
  CHECK(graph.edges == 40'000);
  REQUIRE(graph.names.size() == expected.size());
  for (LpId lp = 0; const auto& [id, neighbours] : expected) {
    Words names;
    for (const LpId other : graph.topology.neighbours(lp++)) names.push_back(graph.names[other]);
    if (names != Words(neighbours.begin(), neighbours.end())) FAIL("the neighbours of n", id);
  }
}

TEST_CASE("sir counts what it read, and prints names as text") {
  const EdgeFiles files;
  const Finished run = run_command(warpline_run("sir --first-cases 9 --end 0.001 --print --columns a,b --graph " +
                                                files.write("edges", "b,a\n=1+1,\"x,y\"\n=1+1,z\nz,=1+1\n")));
  CHECK(run.out == "0,'=1+1,'=1+1\n0,\"x,y\",\"x,y\"\n0,z,z\n");
  CHECK((contains(run.err, "nodes: 3\n") && contains(run.err, "edges: 3\n")));
  CHECK(contains(run.err, "warpline: note: " + files / "edges" + ": 1 edge(s) repeat another"));
}

}  // namespace
}  // namespace warpline::test
