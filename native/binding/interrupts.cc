#include "core/interrupts.h"

#include <dlfcn.h>

#include <optional>

#include "binding/convert.h"

namespace clpr::binding {
namespace {

// N-API cannot stop running JavaScript, and vm's way starts a thread for each call. These three
// functions of v8::Isolate are found by name, so that one build serves every version of Node.
struct Engine {
  template <typename Function>
  static Function* find(const char* name) {
    void* found = dlsym(RTLD_DEFAULT, name);
    if (!found) fail("dlsym", ENOSYS);
    return reinterpret_cast<Function*>(found);
  }

  void* isolate = find<void*()>("_ZN2v87Isolate10GetCurrentEv")();
  void (*terminate)(void*) = find<void(void*)>("_ZN2v87Isolate18TerminateExecutionEv");
  void (*resume)(void*) = find<void(void*)>("_ZN2v87Isolate24CancelTerminateExecutionEv");
};

class InterruptsWrap : public Napi::ObjectWrap<InterruptsWrap> {
 public:
  // (path of the FIFO to make)
  explicit InterruptsWrap(Info info) : ObjectWrap(info) {
    translate(info.Env(), [&] {
      engine_.emplace();
      interrupts_.emplace(to_text(info[0]), [this] { engine_->terminate(engine_->isolate); });
    });
  }

  Napi::Value check(Info info) {
    return number(info, interrupts_->check(to_int(info[0]), to_double(info[1])));
  }
  void forget(Info info) { interrupts_->forget(to_int(info[0])); }

  // (state, since, a function that does not throw)
  Napi::Value run(Info info) {
    if (const double time = interrupts_->enter(to_int(info[0]), to_double(info[1])))
      return number(info, time);
    napi_value ignored;
    // The C call, because the C++ one would try to throw the termination.
    napi_call_function(info.Env(), info.This(), info[2], 0, nullptr, &ignored);
    const double time = interrupts_->leave();
    if (time) {
      engine_->resume(engine_->isolate);
      napi_get_and_clear_last_exception(info.Env(), &ignored);
    }
    return number(info, time);
  }

 private:
  std::optional<Engine> engine_;
  std::optional<Interrupts> interrupts_;
};

}  // namespace

void export_interrupts(Napi::Object exports) {
  using W = InterruptsWrap;
  exports.Set("Interrupts", W::DefineClass(exports.Env(), "Interrupts",
                                           {
                                               W::InstanceMethod<&W::check>("check"),
                                               W::InstanceMethod<&W::forget>("forget"),
                                               W::InstanceMethod<&W::run>("run"),
                                           }));
  define(exports, "interrupt", [](Info info) {
    Interrupts::send(to_text(info[0]), to_int(info[1]), static_cast<Interrupts::Mode>(to_int(info[2])),
                     to_double(info[3]));
  });
}

}  // namespace clpr::binding
