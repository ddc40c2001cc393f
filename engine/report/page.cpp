// The report as HTML.
#include <algorithm>
#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include "engine/base/units.hpp"
#include "engine/report/diagnosis.hpp"
#include "engine/report/html.hpp"
#include "engine/results/fields.hpp"
#include "engine/results/names.hpp"
#include "warpline/detail/line_chart.hpp"

namespace warpline::detail {
namespace {

constexpr std::size_t most_workers = 32;

constexpr std::string_view player = R"(<script>
const slider=document.getElementById('slider');let timer=0;
function show(){const [time,png]=film[slider.value];
document.getElementById('frame').src='data:image/png;base64,'+png;document.getElementById('time').textContent='time '+time}
slider.max=film.length-1;slider.value=film.length>>1;slider.oninput=show;show();
document.getElementById('play').onclick=event=>{
timer=timer?clearInterval(timer):setInterval(()=>{slider.value=(+slider.value+1)%film.length;show()},120);
event.target.textContent=timer?'Pause':'Play'};
</script>)";

std::string settings(const RunRecord& run) {
  const Statistics& stats = *run.statistics;
  const Options& options = *run.options;
  return table("Settings", {},
               {{"LPs", std::to_string(run.lps)},
                {"Sync", name_in(sync_names, stats.sync)},
                {"Ranks x threads", fmt::format("{} x {}", stats.ranks, stats.threads)},
                {"Window", !options.window            ? "auto"
                           : *options.window == never ? "none"
                                                      : fmt::format("{}", *options.window)},
                {"Balancing", options.balance ? "on" : "off"},
                {"Memory budget", describe_bytes(static_cast<std::int64_t>(stats.memory_budget_bytes))}}) +
         table("Outcome", {},
               {{"Stopped by",
                 fmt::format("{} at time {:g}", name_in(stop_reason_names, stats.stop_reason), stats.final_time)},
                {"Digest", stats.digest},
                {"Committed events", std::to_string(stats.committed_events)},
                {"Safe, speculative, fall-back",
                 fmt::format("{}, {}, {}", stats.safe_events, stats.speculative_events, stats.fallback_events)},
                {"Rolled back", fmt::format("{} in {} rollbacks", stats.rolled_back_events, stats.rollbacks)},
                {"Sendbacks, migrations", fmt::format("{}, {}", stats.sendbacks, stats.migrations)},
                {"Wall time", fmt::format("{:.3f} s", stats.wall_seconds)},
                {"Rate", describe_rate(stats.committed_events, stats.wall_seconds)},
                {"Peak memory", describe_bytes(static_cast<std::int64_t>(stats.peak_memory_bytes))}});
}

/// The job's count at a moment, from each worker's readings on either side.
double job_count(const RunRecord& run, double seconds, double Profile::Reading::*count) {
  double total = 0;
  for (const WorkerRecord& worker : run.workers) {
    const auto& all = worker.readings;
    if (all.empty()) continue;
    const auto next =
        std::partition_point(all.begin(), all.end(), [&](const auto& reading) { return reading.seconds < seconds; });
    const Profile::Reading& after = next == all.end() ? all.back() : *next;
    const Profile::Reading& before = next == all.begin() ? *next : next[-1];
    const double part =
        after.seconds > before.seconds ? (seconds - before.seconds) / (after.seconds - before.seconds) : 0;
    total += before.*count + part * (after.*count - before.*count);
  }
  return total;
}

std::string charts(const RunRecord& run) {
  using Reading = Profile::Reading;
  const auto curve_of = [&](std::size_t worker, std::string name, const auto& value) {
    Curve curve{std::move(name), {}};
    for (const Reading& reading : run.workers[worker].readings)
      curve.points.push_back({reading.seconds, std::invoke(value, reading)});
    return curve;
  };
  std::vector times{curve_of(0, "GVT", &Reading::gvt)};
  std::vector<Curve> leads;
  std::vector<Curve> windows;
  std::vector<Curve> memory;
  for (std::size_t worker = 0; worker < std::min(run.workers.size(), most_workers); ++worker) {
    const std::string name = fmt::format("worker {}", worker);
    times.push_back(curve_of(worker, name, &Reading::lvt));
    leads.push_back(curve_of(worker, name, [](const Reading& at) { return std::max(at.lvt - at.gvt, 0.0); }));
    windows.push_back(curve_of(worker, name, &Reading::window));
    if (worker % run.statistics->threads != 0) continue;
    memory.push_back(
        curve_of(worker, fmt::format("rank {}", memory.size()), [](const Reading& at) { return at.memory / 0x1p20; }));
  }
  constexpr int slices = 50;
  Curve rate;
  Curve efficiency;
  const double slice = run.statistics->wall_seconds / slices;
  for (int index = 0; index < slices; ++index) {
    const auto during = [&](double Reading::*count) {
      return job_count(run, (index + 1) * slice, count) - job_count(run, index * slice, count);
    };
    rate.points.push_back({(index + 0.5) * slice, during(&Reading::committed) / slice / 1e6});
    efficiency.points.push_back(
        {(index + 0.5) * slice, std::min(100 * during(&Reading::committed) / during(&Reading::executed), 100.0)});
  }
  constexpr std::string_view wall = "wall time, s";
  return line_chart("GVT and each worker's LVT", wall, times) + line_chart("LVT ahead of GVT", wall, leads) +
         line_chart("Commit rate, million events/s", wall, {rate}) +
         line_chart("Efficiency, % of events that commit", wall, {efficiency}) +
         line_chart("Time window (empty if there is none)", wall, windows) + line_chart("Memory, MiB", wall, memory);
}

std::string where_time_went(const RunRecord& run) {
  std::string html = "<h2>Where the time went</h2><p>";
  for (std::size_t part = 0; part < cost_fields.size(); ++part) {
    std::string name = cost_fields[part].name;
    std::replace(name.begin(), name.end(), '_', ' ');
    html += fmt::format(R"(<span style="color:{}">&#9632;</span>&nbsp;{} &ensp;)", series_colour(part), name);
  }
  html += R"(</p><table class="times">)";
  for (std::size_t index = 0; index < std::min(run.workers.size(), most_workers); ++index) {
    html += fmt::format(R"(<tr><td>worker {}</td><td><div class="bar">)", index);
    for (std::size_t part = 0; part < cost_fields.size(); ++part) {
      const double seconds = run.workers[index].costs.*cost_fields[part].member;
      html += fmt::format(R"(<i style="width:{:.2f}%;background:{}" title="{}: {:.3f} s"></i>)",
                          100 * seconds / std::max(run.workers[index].total_seconds(), 1e-9), series_colour(part),
                          cost_fields[part].name, seconds);
    }
    html += "</div></td></tr>\n";
  }
  return html + "</table>";
}

std::string culprits(const RunRecord& run) {
  constexpr std::size_t listed = 10;
  std::multimap<double, Row, std::greater<>> pairs;
  std::multimap<double, Row, std::greater<>> lps;
  for (std::size_t index = 0; index < run.workers.size(); ++index) {
    for (const auto& [cause, events] : run.workers[index].undone_by_worker) {
      pairs.emplace(static_cast<double>(events),
                    Row{std::to_string(cause), std::to_string(index), std::to_string(events)});
    }
    for (const auto& [seconds, lp] : run.workers[index].busiest_lps) {
      lps.emplace(seconds, Row{std::to_string(lp), std::to_string(index), fmt::format("{:.4f}", seconds)});
    }
  }
  const auto first_rows = [](const auto& ranked) {
    std::vector<Row> rows;
    for (auto entry = ranked.begin(); entry != ranked.end() && rows.size() < listed; ++entry)
      rows.push_back(entry->second);
    return rows.empty() ? std::vector<Row>{{"none"}} : rows;
  };
  return table("Who rolls back whom", {"Worker", "rolled back worker", "Events"}, first_rows(pairs)) +
         table("Busiest LPs", {"LP", "Worker", "Seconds (sampled)"}, first_rows(lps));
}

std::string model_results(const Results& results) {
  std::vector<Row> rows;
  for (const auto& [name, count] : results.counters) rows.push_back({name, std::to_string(count)});
  for (const auto& [name, tally] : results.tallies) {
    rows.push_back(
        {name, fmt::format("mean {:.6g} of {}, from {:.6g} to {:.6g}", tally.mean, tally.count, tally.min, tally.max)});
  }
  for (const auto& [name, level] : results.levels)
    rows.push_back({name, fmt::format("mean {:.6g} over time, last {:.6g}", level.mean, level.last)});
  for (const auto& [name, histogram] : results.histograms) {
    std::string counts = fmt::format("from {:g} to {:g}:", histogram.bins.low, histogram.bins.high);
    for (const std::uint64_t count : histogram.counts) counts += fmt::format(" {}", count);
    rows.push_back({name, counts});
  }
  return table("The model's results", {}, rows);
}

std::string film_player(const Film& film) {
  namespace iterators = boost::archive::iterators;
  using Base64 = iterators::base64_from_binary<iterators::transform_width<Bytes::const_iterator, 6, 8>>;
  std::string html =
      R"(<h2>Cells</h2><img id="frame" alt="The cells at the chosen time"><p><button id="play">Play</button> )"
      R"(<input id="slider" type="range" min="0" aria-label="Time"> <span id="time"></span></p><script>const film=[)";
  for (const Film::Frame& frame : film.frames()) {
    const Bytes png = film.png(frame);
    html += fmt::format("['{:g}','{}'],\n", frame.time, std::string(Base64(png.begin()), Base64(png.end())));
  }
  return html.append("];</script>").append(player);
}

}  // namespace

std::string render_report(const RunRecord& run) {
  std::string html = page_start(run.statistics->model) + R"(<div class="findings">)";
  for (const std::string& finding : diagnose(run)) html += fmt::format("<p>{}</p>", escape_html(finding));
  html += fmt::format(R"(</div><div class="grid">{}</div><h2>Over time</h2><div class="grid">{}</div>)", settings(run),
                      charts(run));
  if (run.workers.size() > most_workers) html += fmt::format("<p>Charts show the first {} workers.</p>", most_workers);
  html += fmt::format(R"({}<div class="grid">{}</div>{})", where_time_went(run), culprits(run),
                      model_results(run.statistics->results));
  html += how_to_repeat(*run.statistics, "To repeat this run");
  if (run.film != nullptr) html += film_player(*run.film);
  return html + "</html>\n";
}

}  // namespace warpline::detail
