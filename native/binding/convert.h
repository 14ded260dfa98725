#pragma once

#include <napi.h>
#include <uv.h>

#include <cstring>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "core/error.h"
#include "core/fd.h"
#include "core/spawn.h"

namespace clpr::binding {

using Info = const Napi::CallbackInfo&;

inline int to_int(Napi::Value value) { return value.As<Napi::Number>().Int32Value(); }
inline uint32_t to_uint(Napi::Value value) { return value.As<Napi::Number>().Uint32Value(); }
inline double to_double(Napi::Value value) { return value.As<Napi::Number>().DoubleValue(); }
inline bool to_bool(Napi::Value value) { return value.ToBoolean().Value(); }

// Bytes are taken as they are, for file names that are not UTF-8.
inline std::string to_text(Napi::Value value) {
  if (!value.IsTypedArray()) return value.As<Napi::String>().Utf8Value();
  const auto bytes = value.As<Napi::Uint8Array>();
  return {bytes.Data(), bytes.Data() + bytes.ByteLength()};
}

template <typename Convert>
auto to_vector(Napi::Value value, Convert convert) {
  const auto array = value.As<Napi::Array>();
  std::vector<decltype(convert(value))> items;
  for (uint32_t i = 0, length = array.Length(); i < length; i++) items.push_back(convert(array.Get(i)));
  return items;
}

template <typename Number>
Napi::Value number(Info info, Number value) {
  return Napi::Number::New(info.Env(), static_cast<double>(value));
}

inline Napi::Value boolean(Info info, bool value) { return Napi::Boolean::New(info.Env(), value); }

// The descriptors that one thread's JavaScript owns. Those left when the thread ends are closed.
using OwnedFds = std::unordered_map<int, Fd>;

// JavaScript owns the descriptor from here on. An empty one gives -1.
inline Napi::Value hand_over(Info info, Fd fd) {
  const int value = fd.get();
  // An entry is stale if its descriptor was closed behind our back, so it must not be closed again.
  if (fd) std::exchange((*info.Env().GetInstanceData<OwnedFds>())[value], std::move(fd)).release();
  return number(info, value);
}

inline Napi::Value hand_over(Info info, FdPair pair) {
  auto array = Napi::Array::New(info.Env(), 2);
  array.Set(0U, hand_over(info, std::move(pair.first)));
  array.Set(1U, hand_over(info, std::move(pair.second)));
  return array;
}

// Takes a descriptor from JavaScript, which may also have inherited it.
inline Fd take_back(Napi::Value value) {
  auto entry = value.Env().GetInstanceData<OwnedFds>()->extract(to_int(value));
  return entry ? std::move(entry.mapped()) : Fd(to_int(value));
}

// A failure of the core, in the shape of Node's own system errors.
inline Napi::Error to_error(Napi::Env env, const SystemError& failure) {
  char name[64];
  uv_err_name_r(-failure.code, name, sizeof name);
  // Node 20's libuv has no name for these.
  const std::string code = failure.code == ENOEXEC ? "ENOEXEC" : failure.code == EDQUOT ? "EDQUOT" : name;
  auto error = Napi::Error::New(env, code + ": " + strerror(failure.code) + ", " + failure.step);
  error.Set("code", code);
  error.Set("syscall", failure.step);
  return error;
}

template <typename Body>
auto translate(Napi::Env env, Body body) {
  try {
    return body();
  } catch (const SystemError& failure) {
    throw to_error(env, failure);
  }
}

template <typename Body>
void define(Napi::Object exports, const char* name, Body body) {
  const auto call = [body](Info info) { return translate(info.Env(), [&] { return body(info); }); };
  exports.Set(name, Napi::Function::New(exports.Env(), call, name));
}

Command to_command(Napi::Value value);

void export_child(Napi::Object exports);
void export_commands(Napi::Object exports);
void export_descriptors(Napi::Object exports);
void export_interrupts(Napi::Object exports);
void export_lock(Napi::Object exports);
void export_memory(Napi::Object exports);
void export_processes(Napi::Object exports);
void export_ring(Napi::Object exports);
void export_watcher(Napi::Object exports);

}  // namespace clpr::binding
