#include "binding/convert.h"
#include "core/exit_watch.h"
#include "core/family.h"
#include "core/guard.h"
#include "core/init_duties.h"
#include "core/own_limits.h"
#include "core/process_info.h"
#include "core/signal_relay.h"

namespace clpr::binding {

void export_processes(Napi::Object exports) {
  define(exports, "watchExit", [](Info info) { return hand_over(info, watch_exit(to_int(info[0]))); });
  define(exports, "redirectOutputAfter",
         [](Info info) { redirect_output_after(to_int(info[0]), to_text(info[1])); });
  define(exports, "enforceLimitsAfter", [](Info info) {
    enforce_limits_after(to_int(info[0]), {to_double(info[1]), static_cast<uint64_t>(to_double(info[2])),
                                           to_text(info[3]), to_text(info[4]), to_text(info[5])});
  });
  define(exports, "reapOrphans", [](Info) { reap_orphans(); });
  define(exports, "relayFatalSignals", [](Info) { relay_fatal_signals(); });
  define(exports, "leaveTerminalAlone", [](Info info) {
    leave_terminal_alone();
    // When its loop runs empty, Node resets the terminal before it calls exit().
    napi_add_env_cleanup_hook(info.Env(), [](void*) { let_go_of_terminal(); }, nullptr);
  });
  define(exports, "liftLimits", [](Info) { lift_limits(); });
  define(exports, "isAlive", [](Info info) { return boolean(info, is_alive(to_int(info[0]))); });
  define(exports, "startTime", [](Info info) {
    const auto process = inspect_process(to_int(info[0]));
    return process ? number(info, process->started) : info.Env().Undefined();
  });
  define(exports, "bootId", [](Info info) { return Napi::String::New(info.Env(), boot_id()); });
  define(exports, "residentSize", [](Info info) { return number(info, resident_size(to_int(info[0]))); });
  define(exports, "peakResidentSize",
         [](Info info) { return number(info, peak_resident_size(to_int(info[0]))); });
  define(exports, "treeUsage", [](Info info) {
    auto usages = Napi::Array::New(info.Env());
    for (const TreeUsage& usage : usage_of_trees(to_vector(info[0], to_int))) {
      auto entry = Napi::Object::New(info.Env());
      entry.Set("cpuTime", usage.cpu_ms);
      entry.Set("memory", number(info, usage.resident_bytes));
      usages.Set(usages.Length(), entry);
    }
    return usages;
  });
  define(exports, "signalTree", [](Info info) { signal_tree(to_int(info[0]), to_int(info[1])); });
  define(exports, "configureGuard",
         [](Info info) { Guard::instance().configure(to_text(info[0]), to_int(info[1])); });
  define(exports, "guardPath", [](Info info) { Guard::instance().add_path(to_text(info[0])); });
  define(exports, "unguardPath", [](Info info) { Guard::instance().drop_path(to_text(info[0])); });
}

}  // namespace clpr::binding
