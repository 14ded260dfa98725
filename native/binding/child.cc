#include "core/child.h"

#include "binding/convert.h"

namespace clpr::binding {

Command to_command(Napi::Value value) {
  const auto object = value.As<Napi::Object>();
  Command command;
  if (const auto argv = object.Get("argv"); argv.IsArray()) {
    command.argv = to_vector(argv, to_text);
  } else {
    // Words that each end in NUL, which spares a call for each of many.
    const std::string words = to_text(argv);
    for (size_t at = 0; at < words.size();) at += command.argv.emplace_back(words.c_str() + at).size() + 1;
  }
  if (const auto env = object.Get("env"); !env.IsUndefined()) command.env = to_vector(env, to_text);
  if (const auto cwd = object.Get("cwd"); !cwd.IsUndefined()) command.cwd = to_text(cwd);
  command.fds = to_vector(object.Get("fds"), to_int);
  command.grouping = static_cast<Grouping>(to_int(object.Get("grouping")));
  return command;
}

namespace {

class ChildWrap : public Napi::ObjectWrap<ChildWrap> {
 public:
  // (command or pid, guarded)
  explicit ChildWrap(Info info) : ObjectWrap(info) {
    translate(info.Env(), [&] {
      if (info[0].IsNumber()) {
        child_.emplace(to_int(info[0]), to_bool(info[1]));
      } else {
        child_.emplace(to_command(info[0]), to_bool(info[1]));
      }
    });
  }

  Napi::Value pid(Info info) { return number(info, child_->pid()); }
  Napi::Value running(Info info) { return boolean(info, child_->running()); }
  Napi::Value wants_terminal(Info info) { return boolean(info, child_->wants_terminal()); }
  Napi::Value signal(Info info) { return boolean(info, child_->signal(to_int(info[0]))); }
  Napi::Value resident_bytes(Info info) { return number(info, child_->resident_bytes()); }

  void set_guarded(Info info) {
    translate(info.Env(), [&] { child_->set_guarded(to_bool(info[0])); });
  }

  Napi::Value reap(Info info) {
    const Exit exit = child_->reap(to_bool(info[0]));
    auto result = Napi::Object::New(info.Env());
    result.Set("code", exit.code);
    result.Set("signal", exit.signal);
    result.Set("cpuTime", exit.cpu_ms);
    result.Set("maxRss", number(info, exit.peak_bytes));
    return result;
  }

 private:
  std::optional<Child> child_;
};

}  // namespace

void export_child(Napi::Object exports) {
  using W = ChildWrap;
  exports.Set("Child", W::DefineClass(exports.Env(), "Child",
                                      {
                                          W::InstanceMethod<&W::pid>("pid"),
                                          W::InstanceMethod<&W::running>("running"),
                                          W::InstanceMethod<&W::wants_terminal>("wantsTerminal"),
                                          W::InstanceMethod<&W::signal>("signal"),
                                          W::InstanceMethod<&W::resident_bytes>("residentBytes"),
                                          W::InstanceMethod<&W::set_guarded>("setGuarded"),
                                          W::InstanceMethod<&W::reap>("reap"),
                                      }));
  define(exports, "replaceProcess", [](Info info) { replace_process(to_command(info[0])); });
}

}  // namespace clpr::binding
