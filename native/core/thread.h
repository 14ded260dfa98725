#pragma once

#include <pthread.h>
#include <signal.h>

#include <memory>

#include "core/error.h"

namespace clpr {

// Holds back every signal from the calling thread for one scope.
class SignalBlock {
 public:
  SignalBlock() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  SignalBlock(const SignalBlock&) = delete;
  ~SignalBlock() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_;
};

// A thread for one blocking wait: a small stack, and none of the program's signals.
template <typename Body>
pthread_t start_thread(Body body) {
  auto owned = std::make_unique<Body>(std::move(body));
  const auto run = [](void* data) -> void* {
    (*std::unique_ptr<Body>(static_cast<Body*>(data)))();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 256 * 1024);
  const SignalBlock block;
  pthread_t thread;
  const int error = pthread_create(&thread, &attributes, run, owned.get());
  pthread_attr_destroy(&attributes);
  if (error) fail("pthread_create", error);
  (void)owned.release();
  return thread;
}

}  // namespace clpr
