#include "binding/convert.h"

namespace clpr::binding {
namespace {

// Calls JavaScript from the event loop while a descriptor is ready. It does not own the descriptor.
class Watcher : public Napi::ObjectWrap<Watcher> {
 public:
  explicit Watcher(Info info) : ObjectWrap(info), context_(info.Env(), "clpr") {
    uv_loop_t* loop;
    napi_get_uv_event_loop(info.Env(), &loop);
    auto handle = std::make_unique<Handle>();
    const int error = uv_poll_init(loop, &handle->poll, to_int(info[0]));
    if (error) translate(info.Env(), [&] { fail("poll", -error); });
    handle_ = handle.release();
    handle_->poll.data = handle_;
    handle_->watcher = this;
    callback_ = Napi::Persistent(info[2].As<Napi::Function>());
    // A worker thread's loop cannot end until its handles are closed.
    napi_add_async_cleanup_hook(info.Env(), on_teardown, handle_, &handle_->cleanup);
    uv_poll_start(&handle_->poll, to_bool(info[1]) ? UV_WRITABLE : UV_READABLE, on_ready);
    Ref();
  }

  ~Watcher() override { stop(); }

  void keep_alive(Info info) {
    if (handle_) (to_bool(info[0]) ? uv_ref : uv_unref)(reinterpret_cast<uv_handle_t*>(&handle_->poll));
  }

  void close(Info) {
    if (!handle_) return;
    stop();
    callback_.Reset();
    Unref();
  }

 private:
  // Outlives the watcher, until libuv has finished closing it.
  struct Handle {
    uv_poll_t poll;
    Watcher* watcher;
    napi_async_cleanup_hook_handle cleanup;
  };

  void stop() {
    if (!handle_) return;
    handle_->watcher = nullptr;
    uv_close(reinterpret_cast<uv_handle_t*>(&std::exchange(handle_, nullptr)->poll), [](uv_handle_t* poll) {
      const std::unique_ptr<Handle> handle(static_cast<Handle*>(poll->data));
      napi_remove_async_cleanup_hook(handle->cleanup);
    });
  }

  static void on_teardown(napi_async_cleanup_hook_handle, void* data) {
    if (Watcher* watcher = static_cast<Handle*>(data)->watcher) watcher->stop();
  }

  static void on_ready(uv_poll_t* poll, int, int) {
    Watcher& watcher = *static_cast<Handle*>(poll->data)->watcher;
    const napi_env env = watcher.Env();
    const Napi::HandleScope scope(env);
    // The C calls, because the C++ ones throw while a worker thread is being terminated.
    napi_value result;
    if (napi_make_callback(env, watcher.context_, watcher.Value(), watcher.callback_.Value(), 0, nullptr,
                           &result) == napi_pending_exception &&
        napi_get_and_clear_last_exception(env, &result) == napi_ok) {
      napi_fatal_exception(env, result);
    }
  }

  Handle* handle_ = nullptr;
  Napi::FunctionReference callback_;
  Napi::AsyncContext context_;
};

}  // namespace

void export_watcher(Napi::Object exports) {
  exports.Set("Watcher", Watcher::DefineClass(exports.Env(), "Watcher",
                                              {Watcher::InstanceMethod<&Watcher::keep_alive>("keepAlive"),
                                               Watcher::InstanceMethod<&Watcher::close>("close")}));
}

}  // namespace clpr::binding
