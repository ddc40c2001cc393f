// The conservative protocols: how a worker learns that no event can still arrive before some time.
#pragma once

#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "sched/layout.hpp"
#include "warpline/detail/model_ops.hpp"
#include "warpline/options.hpp"

namespace warpline::detail {

/// The earliest that an event at `from` or later can make anything happen across a link with this lookahead.
/// With none, it is still a step later, which is why zero lookahead cannot deadlock.
inline Key earliest_effect(const Key& from, Time lookahead) {
  const Time time = from.time + lookahead;
  if (time == never) return last_key;
  return time > from.time ? Key::start_of(time) : Key::start_of(from.time, from.step + 1);
}

/// Whether events may travel only along the topology's links.
inline bool keeps_to_links(const ModelOps& model, Sync sync) {
  return model.topology && (sync == Sync::cmb || model.topology->has_link_lookahead());
}

/// One worker's neighbours.
struct Links {
  std::map<unsigned, Time> out;  // with the least lookahead
  std::vector<unsigned> in;
};

/// For `count` workers from `first`. If events need not keep to links, all workers are neighbours.
std::vector<Links> find_links(const ModelOps& model, Sync sync, const Layout& layout, unsigned workers, unsigned first,
                              unsigned count);

/// Carries null messages, which must not overtake the events sent before them.
class NullChannel {
 public:
  virtual void send_null(unsigned worker, std::string_view bytes) = 0;

 protected:
  ~NullChannel() = default;
};

class Horizon {
 public:
  struct Situation {
    Key next;  // the worker's earliest pending event
    Key gvt;
    bool exhausted;  // it has run all that it may below the horizon
  };

  static std::unique_ptr<Horizon> make(Sync sync, unsigned self, unsigned workers, const Links& links,
                                       NullChannel& channel);
  virtual ~Horizon() = default;

  /// Events before this are safe.
  const Key& safe_before() const { return safe_before_; }
  std::uint64_t rounds() const { return rounds_; }

  virtual void sent(unsigned /*worker*/, const Key& /*key*/) {}
  virtual void received(unsigned /*worker*/, std::size_t /*events*/) {}
  virtual void read_null(unsigned worker, std::string_view bytes) = 0;
  /// Sends whatever null messages are due.
  virtual void announce(const Situation& situation) = 0;

 protected:
  Key safe_before_ = Key::start_of(0);
  std::uint64_t rounds_ = 0;
};

}  // namespace warpline::detail
