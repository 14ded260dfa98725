#include "binding/convert.h"

static Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  using namespace clpr::binding;
  env.SetInstanceData(new OwnedFds);
  export_child(exports);
  export_commands(exports);
  export_descriptors(exports);
  export_interrupts(exports);
  export_lock(exports);
  export_memory(exports);
  export_processes(exports);
  export_ring(exports);
  export_watcher(exports);
  return exports;
}

NODE_API_MODULE(clpr, initialize)
