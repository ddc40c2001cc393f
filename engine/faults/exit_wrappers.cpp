// Makes a handler's exit a failure of its event, which may yet be undone. The linker's --wrap sends the program's calls
// here. This file is compiled on its own, so that a program linked without that flag leaves it out.
#include "engine/faults/trap.hpp"

extern "C" {

[[noreturn]] void __real_exit(int status);

[[noreturn]] void __wrap_exit(int status) {
  if (warpline::detail::Trap* trap = warpline::detail::Trap::of_running_handler()) trap->leave_by_exit(status);
  __real_exit(status);
}
}
