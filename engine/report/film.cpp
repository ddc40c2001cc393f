#include "engine/report/film.hpp"

#include <fmt/format.h>
#include <png.h>

#include <algorithm>
#include <cmath>
#include <fstream>

#include "engine/base/tuning.hpp"
#include "warpline/errors.hpp"

namespace warpline::detail {
namespace {

constexpr std::size_t most_frames = 64;
constexpr std::size_t most_colours = 250;
constexpr std::array<std::uint8_t, 3> grey{200, 200, 200};

}  // namespace

Film::Film(Process& process, Population& population)
    : process_(process), population_(population), canvas_(*process.model.canvas), started_(process.platform.now()) {
  const std::uint64_t longest_side = process.options.frames.empty() ? 320 : 1024;
  while (std::max(canvas_.rows, canvas_.columns) >> shrink_ > longest_side) ++shrink_;
  rows_ = std::max<std::uint64_t>(canvas_.rows >> shrink_, 1);
  columns_ = std::max<std::uint64_t>(canvas_.columns >> shrink_, 1);
  canvas_.palette.resize(std::min(canvas_.palette.size(), most_colours));
}

// A model may end by itself long before --end, so the steps start small and grow with the time.
Time Film::next_after(Time next_event) const {
  const Time end = process_.options.end;
  const Time last = frames_.back().time;
  const Time step = stretch_ * (end < never ? std::min(end / (most_frames - 1), last / 2 + end / 1e4) : last / 12);
  return std::max(last + step, std::nextafter(next_event, never));
}

Bytes Film::draw() const {
  Bytes pixels(rows_ * columns_, '\0');
  const std::vector<ColourRange>& palette = canvas_.palette;
  const Paint paint = [&](std::uint64_t row, std::uint64_t column, double value) {
    if (((row | column) & ((1U << shrink_) - 1)) != 0 || row >> shrink_ >= rows_ || column >> shrink_ >= columns_)
      return;
    const auto fits = [&](const ColourRange& range) { return range.low <= value && value <= range.high; };
    const auto found = std::find_if(palette.begin(), palette.end(), fits);
    pixels[(row >> shrink_) * columns_ + (column >> shrink_)] =
        static_cast<char>(found == palette.end() ? 0 : found - palette.begin() + 1);
  };
  for (const auto& worker : population_.workers()) {
    process_.layout.for_each_of_worker(worker->id, [&](Lp lp) {
      process_.model.draw(process_.model.model, lp, process_.table.state(process_.lp(lp)), paint);
    });
  }
  return pixels;
}

void Film::shoot(Time time) {
  const double start = process_.platform.now();
  std::vector<Bytes> to_each(process_.ranks);
  to_each[0] = draw();
  Frame frame{time, {}};
  for (const Bytes& part : process_.platform.transport().exchange(std::move(to_each))) {
    frame.pixels.resize(part.size());
    std::transform(part.begin(), part.end(), frame.pixels.begin(), frame.pixels.begin(), std::bit_or<char>());
  }
  frames_.push_back(std::move(frame));
  const double now = process_.platform.now();
  // The cut throws work away and the frame has yet to be compressed, at a few times the cost of drawing it.
  spent_ += 7 * (now - start) + tuning::seconds_for_a_cut;
  // Frames that were asked for are worth their time; those of the report alone must not slow the run.
  const bool costly = process_.options.frames.empty() &&
                      spent_ > tuning::free_seconds_for_frames + tuning::share_for_frames * (now - started_);
  const bool slow_down = !process_.platform.transport().all_gather(costly ? "yes" : "").front().empty();
  stretch_ = slow_down ? 2 * stretch_ : std::max(stretch_ / 2, 1.0);
  if (frames_.size() <= most_frames) return;
  const auto gap_without = [](auto frame_at) { return frame_at[1].time - frame_at[-1].time; };
  auto least_missed = frames_.begin() + 1;
  for (auto other = least_missed; other + 1 != frames_.end(); ++other) {
    if (gap_without(other) < gap_without(least_missed)) least_missed = other;
  }
  frames_.erase(least_missed);
}

Bytes Film::png(const Frame& frame) const {
  std::vector<std::array<std::uint8_t, 3>> colours{grey};
  for (const ColourRange& range : canvas_.palette) colours.push_back(range.rgb);
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = static_cast<png_uint_32>(columns_);
  image.height = static_cast<png_uint_32>(rows_);
  image.format = PNG_FORMAT_RGB_COLORMAP;
  image.flags = PNG_IMAGE_FLAG_FAST;
  image.colormap_entries = static_cast<png_uint_32>(colours.size());
  Bytes file(2 * frame.pixels.size() + 2 * rows_ + 4096, '\0');
  png_alloc_size_t size = file.size();
  if (png_image_write_to_memory(&image, file.data(), &size, 0, frame.pixels.data(), 0, colours.data()) == 0) {
    throw ResourceError(fmt::format("cannot make a PNG frame: {}", image.message));
  }
  file.resize(size);
  return file;
}

void Film::write_frames(const std::string& folder) const {
  for (std::size_t index = 0; index < frames_.size(); ++index) {
    const std::string path = fmt::format("{}/frame-{:02}-time-{:g}.png", folder, index, frames_[index].time);
    std::ofstream file(path, std::ios::binary);
    file << png(frames_[index]);
    file.close();
    if (!file) throw ResourceError(fmt::format("cannot write {}: {}", path, std::generic_category().message(errno)));
  }
}

}  // namespace warpline::detail
