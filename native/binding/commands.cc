#include "binding/convert.h"
#include "core/command_threads.h"

namespace clpr::binding {
namespace {

class CommandsWrap : public Napi::ObjectWrap<CommandsWrap> {
 public:
  explicit CommandsWrap(Info info) : ObjectWrap(info) {
    translate(info.Env(), [&] { threads_ = std::make_shared<CommandThreads>(); });
  }

  ~CommandsWrap() override {
    if (threads_) threads_->close();
  }

  Napi::Value bell(Info info) { return number(info, threads_->bell()); }
  void set_width(Info info) { threads_->set_width(to_uint(info[0])); }
  void close(Info) { threads_->close(); }

  // (id, command, whether it takes over fds[0], captured, reports start, ahead, ends at exit)
  void submit(Info info) {
    Command command = to_command(info[1]);
    Fd input = to_bool(info[2]) ? take_back(number(info, command.fds[0])) : Fd();
    translate(info.Env(), [&] {
      threads_->submit({to_uint(info[0]), std::move(command), std::move(input), to_bool(info[3]),
                        to_bool(info[4]), to_bool(info[5]), to_bool(info[6])});
    });
  }

  // (recall, scratch, callback). Output is copied to the start of `scratch` before each call.
  void take(Info info) {
    auto scratch = info[1].As<Napi::Uint8Array>();
    const auto callback = info[2].As<Napi::Function>();
    for (const auto& event : threads_->take(to_bool(info[0]))) {
      const Napi::HandleScope scope(info.Env());
      const size_t size = event.bytes.copy(reinterpret_cast<char*>(scratch.Data()), scratch.ByteLength());
      const bool is_output = event.kind == CommandThreads::Event::kOutput;
      callback.Call(
          {number(info, event.kind), number(info, event.id), number(info, event.code),
           number(info, is_output ? size : event.signal), number(info, event.pid),
           number(info, event.milliseconds),
           event.step ? to_error(info.Env(), {event.code, event.step}).Value() : info.Env().Undefined()});
    }
  }

  Napi::Value stop(Info info) { return boolean(info, threads_->stop(to_uint(info[0]), to_int(info[1]))); }
  Napi::Value resident_bytes(Info info) { return number(info, threads_->resident_bytes(to_uint(info[0]))); }

  Napi::Value list(Info info) {
    auto commands = Napi::Array::New(info.Env());
    for (const auto& live : threads_->list()) {
      auto entry = Napi::Object::New(info.Env());
      entry.Set("id", live.id);
      entry.Set("pid", live.pid);
      entry.Set("duration", live.milliseconds);
      entry.Set("wantsTerminal", live.wants_terminal);
      commands.Set(commands.Length(), entry);
    }
    return commands;
  }

 private:
  std::shared_ptr<CommandThreads> threads_;
};

}  // namespace

void export_commands(Napi::Object exports) {
  using W = CommandsWrap;
  exports.Set("Commands", W::DefineClass(exports.Env(), "Commands",
                                         {
                                             W::InstanceMethod<&W::bell>("bell"),
                                             W::InstanceMethod<&W::set_width>("setWidth"),
                                             W::InstanceMethod<&W::submit>("submit"),
                                             W::InstanceMethod<&W::take>("take"),
                                             W::InstanceMethod<&W::stop>("stop"),
                                             W::InstanceMethod<&W::resident_bytes>("residentBytes"),
                                             W::InstanceMethod<&W::list>("list"),
                                             W::InstanceMethod<&W::close>("close"),
                                         }));
}

}  // namespace clpr::binding
