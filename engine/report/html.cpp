#include "engine/report/html.hpp"

#include <fmt/format.h>

#include "warpline/detail/line_chart.hpp"

namespace warpline::detail {
namespace {

constexpr std::size_t most_rows = 200;

constexpr std::string_view style = R"(<style>
body{font:15px/1.45 system-ui,sans-serif;color:#222;max-width:1000px;margin:1.5em auto;padding:0 1em}
h1{font-size:1.5em;margin:0;overflow-wrap:anywhere}h2{font-size:1.1em;margin:1.4em 0 .4em}
.findings{background:#eef5fa;border-left:4px solid #0072b2;padding:.1em 1em;margin:1em 0}
.grid{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(400px,100%),1fr));gap:0 2em}
table{border-collapse:collapse;width:100%}td,th{text-align:left;padding:.15em .6em .15em 0;border-bottom:1px solid #e4e4e4;overflow-wrap:anywhere}
.bar{display:flex;height:1.1em}.bar i{display:block}.times td:first-child{width:6em}
#frame{width:min(480px,100%);image-rendering:pixelated;display:block;border:1px solid #ccc}#slider{width:min(360px,70%)}
</style>)";

}  // namespace

std::string page_start(std::string_view model) {
  return fmt::format(
      R"(<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">)"
      R"(<title>{0}: warpline report</title>{1}<h1>{0}</h1>)",
      escape_html(model), style);
}

std::string table(std::string_view title, const Row& heading, const std::vector<Row>& rows) {
  if (rows.empty()) return {};
  std::string html = fmt::format("<section><h2>{}</h2><table>", title);
  const auto add = [&](const Row& row, const char* tag) {
    html += "<tr>";
    for (const std::string& cell : row) html += fmt::format("<{0}>{1}</{0}>", tag, escape_html(cell.substr(0, 400)));
    html += "</tr>\n";
  };
  if (!heading.empty()) add(heading, "th");
  for (std::size_t index = 0; index < std::min(rows.size(), most_rows); ++index) add(rows[index], "td");
  if (rows.size() > most_rows) add({fmt::format("and {} more, in --stats", rows.size() - most_rows)}, "td");
  return html + "</table></section>";
}

std::string how_to_repeat(const Statistics& run, std::string_view title) {
  const std::string terms = table(title, {},
                                  {{"Model", run.model},
                                   {"Parameters", run.parameters},
                                   {"Seed, end, warm-up", fmt::format("{}, {}, {}", run.seed, run.end, run.warm_up)},
                                   {"Version", "warpline " + run.version}});
  return run.command.empty() ? terms : fmt::format("{}<p><code>{}</code></p>", terms, escape_html(run.command));
}

}  // namespace warpline::detail
