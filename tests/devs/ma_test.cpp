// CD++ models, written for these tests.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "models/cells/ma/reader.hpp"
#include "tests/support/layouts.hpp"
#include "warpline/cells.hpp"

namespace warpline::test {
namespace {

using cells::CellModel;

/// A row of cells called m. The first value of a key counts, so `keys` overrides the rest. Rules start on line 6.
std::string row_model(const std::string& keys, const std::string& rules, const std::string& top = "") {
  return "[top]\ncomponents : m\n[m]\n" + keys +
         " type : cell dim : (1,3) delay : transport border : nowrapped defaultDelayTime : 7 " +
         "neighbors : m(0,-1) m(0,0) initialValue : 0 localTransition : r\n[r]\n" + rules + "\n[top]\n" + top;
}

struct Files : Scratch {
  bool classic_links = false;

  std::string notes(const std::string& text) const {
    std::string all;
    const cells::detail::ReadOptions options{
        write("model.ma", text), "", false, false, {.classic_links = classic_links}};
    for (const std::string& note : cells::detail::read_model(options).notes) all += note + "\n";
    return all;
  }

  Outcome run(const std::string& text, Time end, std::uint64_t tile_cells = 0, const std::string& events = "") const {
    CellModel model = CellModel::from_file(write("model.ma", text));
    model.tile_cells = tile_cells;
    model.classic_links = classic_links;
    if (!events.empty()) model.events_file = write("model.ev", events);
    Options options = until(end);
    options.on_output = [](std::string_view) {};
    options.log_level = LogLevel::off;
    model.prepare(options);
    return simulate(model, options, {1, 3});
  }

  /// The rows after time 0, which must not depend on the tiling.
  std::string changes(const std::string& text, Time end, const std::string& events = "") const {
    const Outcome outcome = run(text, end, 0, events);
    CHECK(outcome.error == "");
    CHECK(run(text, end, 1, events).output == outcome.output);
    return outcome.output.substr(outcome.output.find('\n', outcome.output.rfind("\n0,") + 1) + 1);
  }

  std::string value_of(const std::string& expression) const {
    const std::string rows =
        changes(row_model("initialValue : 77",
                          "rule : { " + expression + " } 1 { cellpos(1) = 0 and time = 0 } rule : {(0,0)} 1 {t}"),
                1);
    return rows.substr(rows.rfind(',') + 1, rows.size() - rows.rfind(',') - 2);
  }
};

TEST_CASE("expressions have CD++'s values") {
  const Files files;
  const std::vector<std::pair<std::string, std::string>> cases{{"0.1", "0.10000000149011612"},
                                                               {"2 + 3 * 4 - 5-1", "8"},
                                                               {"1 / 0", "?"},
                                                               {"(0,-1) + 1", "?"},
                                                               {"-(0,0)", "-77"},
                                                               {"trunc(-1.5) + round(2.5)", "0"},
                                                               {"power(-2, 2)", "?"},
                                                               {"remainder(-7, 3)", "-1"},
                                                               {"comb(5, 2) + fact(4) + gcd(12, 18)", "40"},
                                                               {"nextprime(7) + nth_prime(1)", "13"},
                                                               {"if(t or t and 1 = 2, 1, 2)", "2"},
                                                               {"ifu((0,-1) < 1, 1, 2, 3)", "3"},
                                                               {"ifu((0,-1) <= ?, 1, 2, 3)", "1"},
                                                               {"ifu(not (0,-1) = 1, 1, 2, 3)", "1"},
                                                               {"ifu(1 = 2 imp ? < 1, 1, 2, 3)", "1"},
                                                               {"undefcount + statecount((0,0))", "2"},
                                                               {"if(odd((0,0)) and isprime(2), 1, 2)", "1"},
                                                               {"inf * -2", "-1.7976931348623157e+308"},
                                                               {"[1, 2, 3]!1", "2"},
                                                               {"[4, (0,0)]", "[4;77]"},
                                                               {"if([1,2] = [1,2] and [1] != 1, 1, 2)", "1"}};
  for (const auto& [expression, value] : cases) CHECK(files.value_of(expression) == value);
}

TEST_CASE("a transport delay keeps a value that an inertial one takes back") {
  const Files files;
  const std::string rules =
      "rule : 1 10 { cellpos(1) = 0 } rule : 5 100 { cellpos(1) = 1 and time = 0 } rule : { (0,0) } 20 { cellpos(1) = "
      "1 } rule : { (0,-1) } 1 { t }";
  CHECK(files.changes(row_model("", rules), 101) == "10,m(0;0),out,1\n100,m(0;1),out,5\n101,m(0;2),out,5\n");
  CHECK(files.changes(row_model("delay : inertial", rules), 101) == "10,m(0;0),out,1\n");
}

TEST_CASE("zero delays run in steps of one instant, and an endless cycle is diagnosed") {
  const Files files;
  CHECK(files.changes(row_model("", "rule : 1 5 { cellpos(1) = 0 } rule : { 2 * (0,-1) } 0.9 { t }"), 5) ==
        "5,m(0;0),out,1\n5,m(0;1),out,2\n5,m(0;2),out,4\n");
  CellModel model = CellModel::from_file(files.write("cycle.ma", row_model("", "rule : { 1 - (0,0) } 0 { t }")));
  Options options;
  options.max_steps = 50;
  model.prepare(options);
  CHECK(contains(run_natively(model, options).error, "endless cycle"));
}

TEST_CASE("zones, ports, variables, macros and side files work together") {
  const Files files;
  files.write("Rules.INC", "junk\n#BeginMacro(Next) \n$n + 1 % a comment\n#EndMacro\n");
  files.write("START.val", "(0, 1) = 2.5e1\r\n(9,9) = 1\r\n");
  files.write("n.stvalues", "(0,2) = 40\n");
  const std::string text =
      "#include(rules.inc)\n" + row_model(
                                    "neighborPorts : x stateVariables : n stateValues : 1 initialVariablesValue : "
                                    "n.stvalues initialCellsValue : start.val zone : z { (0,1)..(0,2) }",
                                    "rule : 0 1 {t}\n[z]\nrule : { ~x := $n + (0,-1)~x; } { $n := #macro(next); } 3 { "
                                    "time = 0 } rule : {(0,0)} 1 {t}\n####");
  CHECK(files.changes(text, 9) == "3,m(0;1),x,2\n3,m(0;2),x,66\n");
}

TEST_CASE("events, a generator and a queue reach cells through nested links") {
  const Files files;
  const std::string text = row_model(
      "in : a b out : seen link : a in@m(0,0) link : b other@m(0,2) link : ack@m(0,2) seen portInTransition : "
      "other@m(0,2) take",
      "rule : {(0,0)} 1 {t}\n[take]\nrule : { portvalue(thisPort) + send(ack, 1) } 1 {t}",
      "components : box in : poke halt link : poke a@m link : halt halt@box link : value@box b@m link : seen@m "
      "done@box\n"
      "[box]\ncomponents : g@Generator q@Queue in : halt done out : value link : out@g in@q link : out@q value link : "
      "halt stop@g link : done done@q\n"
      "[g]\ndistribution : constant value : 0.25 initial : 10 increment : 5\n[q]\npreparation : 00:00:00:400");
  CHECK(files.changes(text, 5000, "00:00:00:600 halt 1\n00:00:00:020 poke 4\n") ==
        "27,m(0;0),out,4\n401,m(0;2),out,10\n801,m(0;2),out,15\n1201,m(0;2),out,20\n");
}

TEST_CASE("a number from any side file equals the same digits in a rule, under every comparison") {
  const Files files;
  for (const std::string number : {"1.3", "-0.7", "16777217"}) {
    files.write("n.val", fmt::format("(0,1) = {}\n", number));
    files.write("n.map", fmt::format("0\n{}\n0\n", number));
    const std::string variable = "stateVariables : v stateValues : 0 initialVariablesValue : n.val";
    for (const auto& [keys, value] : {std::pair<std::string, std::string>("initialCellsValue : n.val", "(0,0)"),
                                      {"initialMapValue : n.map", "(0,0)"},
                                      {"initialMapValue : n.map " + variable, "(0,0)"},
                                      {"initialValue : " + number, "(0,0)"},
                                      {variable, "$v"}}) {
      const std::string rules = fmt::format(
          "rule : 7 1 {{ cellpos(1) = 1 and {0} = {1} and {1} = {0} and {0} <= {1} and {0} >= {1} and {0} - {1} = 0 "
          "and not {0} != {1} and not {0} < {1} and not {0} > {1} }} rule : {{(0,0)}} 1 {{t}}",
          value, number);
      const std::string text = row_model(keys, rules);
      CAPTURE(text);
      CHECK(files.changes(text, 1) == "1,m(0;1),out,7\n");
    }
  }
  const std::string from_event = row_model("in : a link : a in@m(0,0)",
                                           "rule : 7 1 { statecount(1.3) = 1 } rule : 0 1 {t}", "in : a link : a a@m");
  CHECK(files.changes(from_event, 8, "00:00:00:000 a 1.3") == "7,m(0;0),out,1.3\n8,m(0;0),out,7\n8,m(0;1),out,7\n");
  // Storing the number that a cell already has is no change.
  CHECK(files.changes(row_model("initialValue : -1.3", "rule : { -1.3 } 1 {t}"), 5) == "");
  // Plain arithmetic stays as in CD++ 4.1.
  CHECK(files.changes(row_model("dim : (1,1) initialValue : 1.3", "rule : { (0,0) * 1.3 } 1 {t}"), 1) ==
        fmt::format("1,m(0;0),out,{}\n", 1.3 * double{1.3F}));
}

TEST_CASE("a generator's period is exact") {
  const Files files;
  for (const auto& [law, period] : {std::pair("constant value : 0.1", 100),
                                    {"constant value : 7e-2", 70},
                                    {"constant value : 1.001", 1001},
                                    {"normal mean : 0.3 deviation : 0", 300}}) {
    const std::string text =
        row_model("in : a link : a in@m(0,0)", "rule : {(0,0)} 1 {t}",
                  fmt::format("components : g@Generator link : out@g a@m [g] distribution : {}", law));
    CHECK(files.changes(text, 2 * period + 7) ==
          fmt::format("{},m(0;0),out,1\n{},m(0;0),out,2\n", period + 7, 2 * period + 7));
  }
}

TEST_CASE("classic links carry changes alone, and a model that they would alter is told of them") {
  Files files;
  const std::string rules = "rule : 1 50 { cellpos(1) = 0 } rule : {(0,0)} 1 {t} [add] rule : { (0,0) + 1 } 10 {t}";
  for (const std::string delay : {"transport", "inertial"}) {
    const std::string text =
        row_model("delay : " + delay + " link : out@m(0,0) in@m(0,2) portInTransition : in@m(0,2) add", rules);
    files.classic_links = false;
    CHECK(files.changes(text, 99) == "10,m(0;2),out,1\n50,m(0;0),out,1\n60,m(0;2),out,2\n");
    CHECK(contains(files.notes(text), "model.ma:4: this link sends the cell's initial value"));
    CHECK(files.notes(row_model("out : o link : out@m(0,0) o", rules, "out : o link : o@m o")) == "");
    files.classic_links = true;
    CHECK(files.changes(text, 99) == "50,m(0;0),out,1\n60,m(0;2),out,1\n");
    CHECK(files.notes(text) == "");
  }
}

TEST_CASE("a position past a wrapped edge wraps") {
  const Files files;
  files.write("far.val", "(-1,5) = 2\n");
  const std::string rules = "rule : { 10 * $v + (0,0) } 1 { time = 0 } rule : {(0,0)} 1 {t} [z] rule : 2 1 {t}";
  const auto changes = [&](const std::string& keys) {
    return files.changes(
        row_model(keys + " border : wrapped stateVariables : v stateValues : 0 in : a", rules, "in : a link : a a@m"),
        7, "00:00:00:000 a 2");
  };
  CHECK(changes("initialVariablesValue : far.val") == "1,m(0;2),out,20\n");
  CHECK(changes("initialCellsValue : far.val initialVariablesValue : far.val") == "1,m(0;2),out,22\n");
  CHECK(changes("initialRowValue : 1 003 initialVariablesValue : far.val") == "1,m(0;2),out,23\n");
  CHECK(changes("link : a in@m(0,4)") == "7,m(0;1),out,2\n");
  CHECK(changes("zone : z { (0,3) }") == "1,m(0;0),out,2\n");
  CHECK(changes("zone : z { (0,2)..(0,3) }") == "1,m(0;2),out,2\n");
}

TEST_CASE("the default port can be read as neighborChange") {
  CHECK(Files().value_of("(0,0)~neighborChange + statecount(77, ~neighborChange)") == "78");
}

TEST_CASE("side files are found beside the model first, and then in the working directory") {
  const Files beside;
  const Scratch working;
  working.write("Both.val", "(0,0) = 1\n");
  beside.write("BOTH.val", "(0,0) = 2\n");
  working.write("Only.val", "(0,0) = 3\n");
  const std::filesystem::path before = std::filesystem::current_path();
  std::filesystem::current_path(working / "");
  for (const auto& [name, row] : {std::pair("both.val", "0,m(0;0),out,2"), {"only.val", "0,m(0;0),out,3"}})
    CHECK(contains(beside.run(row_model(std::string("initialCellsValue : ") + name, "rule : 1 1 {t}"), 0).output, row));
  std::filesystem::current_path(before);
}

TEST_CASE("a side file is reported if it sets no cell, or names some off the grid") {
  const Files files;
  const auto notes = [&](const std::string& key, const std::string& contents) {
    files.write("s.val", contents);
    return files.notes(row_model(key + " : s.val stateVariables : v", "rule : 1 1 {t}"));
  };
  for (const char* key : {"initialCellsValue", "initialVariablesValue"}) {
    for (const char* contents : {"0,1,4\n", "", "(7,7) = 1\n"})
      CHECK(contains(notes(key, contents), "model.ma:4: s.val sets no cell"));
    CHECK(contains(notes(key, "(0,0) = 1\n(0,3) = 1\n(1,0) = 1\n"), "s.val:2: 2 line(s)"));
    CHECK(notes(key, "(0,0) = 1\n") == "");
  }
}

TEST_CASE("each limit is refused in little memory, even after a large space") {
  const Scratch scratch;
  const auto repeated = [](int count, const char* pattern) {
    std::string text;
    for (int index = 0; index < count; ++index) text += fmt::format(fmt::runtime(pattern), index, index + 1);
    return text;
  };
  scratch.write("wide.inc", repeated(28, "#BeginMacro(m{0})\n#macro(m{1}) #macro(m{1})\n#EndMacro\n") +
                                "#BeginMacro(m28)\n" + repeated(500, "1 ") + "\n#EndMacro\n");
  scratch.write("loop.inc", "#BeginMacro(m0)\n#macro(m0)\n#EndMacro\n");
  const std::string large = "dim : (16384,16384) ";
  const std::string fine = "rule : 1 1 {t}";
  for (const auto& [text, complaint] :
       {std::pair(row_model(large + "neighborPorts : a b c d e f g h", fine), "2^31 values"),
        {row_model(large + "neighborPorts : " + repeated(100'000, "p{} "), fine), "1024 ports"},
        {row_model(large, "rule : { 1" + repeated(3000, " + (0,0)") + " } 1 {t}"), "2000 operations"},
        {row_model(large, "rule : [0" + repeated(300, ",1") + "] 1 {t}"), "255 elements"},
        {row_model(large, fine, "components : c0 " + repeated(200, "[c{}] components : c{} ")), "100 deep"},
        {"#include(wide.inc)\n" + row_model("", "rule : #macro(m0)"), "64 MiB"},
        {"#include(loop.inc)\n" + row_model("", "rule : #macro(m0)"), "32 deep"}}) {
    const Finished run = run_command(warpline_run(scratch.write("model.ma", text)));
    CHECK(run.status == 2);
    CHECK_MESSAGE(contains(run.err, complaint), run.err);
    if (!sanitized) CHECK(run.resident_mb < 100);
  }
}

// The reference multiplies each value by 1, which keeps it out of the gates, and computes its delays, so that no rule
// is direct.
TEST_CASE("gates and direct rules give what the plain operations do, for dense and sparse cells") {
  const Files files;
  Random random(18);
  const auto any_of = [&](std::initializer_list<const char*> texts) {
    return std::string(texts.begin()[random.below(texts.size())]);
  };
  const auto value = [&] {
    return any_of({"(0,0)", "(0,0)", "(0,-1)", "(1,1)", "truecount", "undefcount", "statecount(2)"}) + "{0}";
  };
  const auto test = [&] {
    const std::string sign = any_of({" = ", " = ", " != ", " < ", " <= ", " > ", " >= "});
    const std::string number = any_of({"0", "1", "2", "?"});
    return random.bernoulli(0.8) ? value() + sign + number : number + sign + value();
  };
  for (int model = 0; model < 30; ++model) {
    std::string text = "rule : {{ trunc(uniform(0, 3)) }} 1 {{ time = 0 }}";
    Words clauses;
    for (int rule = 0; rule < 6; ++rule) {
      clauses.resize(random.below(clauses.size() + 1));
      do {
        clauses.push_back(random.bernoulli(0.3) ? "(" + test() + " or " + test() + ")"
                                                : any_of({"", "", "not "}) + test());
        if (random.bernoulli(0.1)) clauses.emplace_back("odd(cellpos(1))");
      } while (random.bernoulli(0.5));
      const std::string result = random.bernoulli(0.5) ? value() + any_of({"", " + 1"}) : any_of({"0", "1", "2", "?"});
      text += fmt::format("\nrule : {{{{ {} }}}} {{{{ {}{{1}} }}}} {{{{ {} }}}}", result, 1 + random.below(3),
                          fmt::join(clauses, " and "));
    }
    text += "\nrule : {{ (0,0){0} }} 1 {{ t }}";
    const std::string keys = "dim : (4,37) neighbors : m(1,1) delay : " + any_of({"inertial", "transport"}) +
                             " border : " + any_of({"wrapped", "nowrapped"});
    CAPTURE(text);
    const Outcome plain = files.run(row_model(keys, fmt::format(fmt::runtime(text), " * 1", " + 0 * time")), 8);
    CHECK(plain.error == "");
    CHECK(files.run(row_model(keys, fmt::format(fmt::runtime(text), "", "")), 8).output == plain.output);
  }
}

TEST_CASE("random rules give one result in every tiling and layout") {
  const Files files;
  const std::string text = row_model("dim : (6,4) border : wrapped delay : inertial neighbors : m(1,0) m(-2,0)",
                                     "rule : { randint(3) + normal((1,0), 1) } { uniform(1, 9) } { random < 0.9 }");
  CellModel model = CellModel::from_file(files.write("random.ma", text));
  model.tile_cells = 2;
  Options options = until(60);
  options.log_level = LogLevel::off;
  CHECK(check_layouts(model, options).output == files.run(text, 60).output);
}

TEST_CASE("encodings, line ends and letter case do not matter") {
  const Files files;
  const std::string clean = row_model("", "rule : 1 5 { cellpos(1) = 0 } rule : { (0,-1) } 2 { t }");
  const std::string expected = files.run(clean, 20).output;
  std::string shouted = clean;
  for (char& c : shouted) c = c == '\n' ? '\r' : static_cast<char>(std::toupper(c));
  for (const std::string& text : {"\xEF\xBB\xBF" + clean, as_utf16(clean), "% se\xF1or\r\n" + clean, shouted})
    CHECK(files.run(text, 20).output == expected);
}

TEST_CASE("a bad file is refused with its file, line and cause") {
  const Files files;
  const auto error = [&](const std::string& keys, const std::string& rules, const std::string& top = "") {
    return refusal([&] { files.run(row_model(keys, rules, top), 1); });
  };
  const std::string fine = "rule : 1 1 {t}";
  CHECK(contains(error("", fine + "\nrule : 1 1 { (0,0) = }"), "model.ma:7: syntax error"));
  CHECK(contains(error("", "rule : 1 1 { (0,0) }"),
                 "model.ma:6: syntax error: a number stands where a condition is needed"));
  CHECK(contains(error("", "rule : 1 1 { #macro(x) }"), "model.ma:6: unknown macro x"));
  CHECK(contains(error("initialCellsValue : gone.val", fine), "model.ma:4: there is no file gone.val"));
  CHECK(contains(error("", fine, "components : cpu@CPU"), "model.ma:8: cpu@cpu is a component written in C++"));
  CHECK(contains(error("", fine, "components : top"), "model.ma:8: top is a component twice"));
  CHECK(contains(error("dim : (100000,100000)", fine), "limit of 268435456 cells"));
  CHECK(contains(error("", "rule : 1 1 { " + std::string(100'000, '(')), "nest 200 deep"));
}

TEST_CASE("a run-time error names the cell, the time and the rule") {
  const Files files;
  const std::string error = files.run(row_model("", "rule : 1 5 { time = 0 }\nrule : 2 { (0,-1) } { t }"), 9).error;
  CHECK(contains(error, "at time 5: cell m(0,0), in the rule at "));
  CHECK(contains(error, "model.ma:7: the delay is undefined"));
  CHECK(contains(files.run(row_model("", "rule : 1 1 { (0,0) = 1 }"), 9).error, "cell m(0,0): no rule of [r]"));
  CHECK(contains(files.run(row_model("", "rule : { (5,5) } 1 { t }"), 9).error, "(5,5) is not in neighbors"));
}

TEST_CASE("both layouts of a palette give the canvas its colours") {
  const Files files;
  for (const char* text : {"[0;1] 1 2 3\n[1;2] 4 5 6\n", "VALIDSAVEDFILE\r\n1,2,3\r\n4,5,6\r\n0,1\r\n1,2\r\n"}) {
    files.write("Model.PAL", text);
    CellModel model = CellModel::from_file(files.write("model.ma", row_model("", "rule : 1 1 {t}")));
    Options options;
    options.report = "wanted";
    model.prepare(options);
    const ColourRange first = model.canvas().palette.at(0);
    CHECK((first.low == 1 && first.high == 2 && first.rgb == std::array<std::uint8_t, 3>{4, 5, 6}));
  }
}

}  // namespace
}  // namespace warpline::test
