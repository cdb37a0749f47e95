// A library for LD_PRELOAD that delays threads at random where they lock, signal, start and send.
// It brings out the rare orders of events that a busy machine causes. `tests/run jitter` uses it.
#include <dlfcn.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <random>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::microseconds;

// Delays one thread. Each thread draws how often and how long it sleeps, so that some threads fall
// far behind the others.
class Jitter {
 public:
  // A larger `weight` makes a delay more likely.
  void MaybeSleep(uint32_t weight) {
    if (period_ == 0 || random_() % period_ >= weight) return;
    const Clock::time_point now = Clock::now();
    if (slept_ > kFirstAllowance + (now - born_at_) / 4) return;
    const int error = errno;
    std::this_thread::sleep_for(microseconds(random_() % longest_microseconds_));
    errno = error;
    slept_ += Clock::now() - now;
  }

 private:
  // Beyond this, a thread sleeps for at most a quarter of its life, so that long tests still end.
  static constexpr std::chrono::milliseconds kFirstAllowance{250};

  uint32_t OneOf(const std::array<uint32_t, 6>& values) {
    return values[random_() % values.size()];
  }

  const Clock::time_point born_at_ = Clock::now();
  std::minstd_rand random_{static_cast<uint32_t>(born_at_.time_since_epoch().count())};
  const uint32_t period_ = OneOf({0, 0, 8, 32, 128, 1024});
  const uint32_t longest_microseconds_ = OneOf({300, 3000, 3000, 30'000, 30'000, 150'000});
  Clock::duration slept_{};
};

// With another TLS model, a first use could allocate, and so come back here through a mutex.
[[gnu::tls_model("initial-exec")]] thread_local Jitter jitter;

// Calls the C library's function of this name, with a chance of a delay before and after it.
template <auto kFunction, typename... Arguments>
auto CallWithJitter(const char* name, uint32_t weight, Arguments... arguments) {
  static const auto real = reinterpret_cast<decltype(kFunction)>(dlsym(RTLD_NEXT, name));
  jitter.MaybeSleep(weight);
  const auto result = real(arguments...);
  jitter.MaybeSleep(weight);
  return result;
}

}  // namespace

#define WITH_JITTER(function, weight, ...) CallWithJitter<function>(#function, weight, __VA_ARGS__)

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" {

int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  return WITH_JITTER(pthread_mutex_lock, 1, mutex);
}

int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  return WITH_JITTER(pthread_mutex_trylock, 1, mutex);
}

int pthread_mutex_unlock(pthread_mutex_t* mutex) noexcept {
  return WITH_JITTER(pthread_mutex_unlock, 1, mutex);
}

int pthread_cond_signal(pthread_cond_t* condition) noexcept {
  return WITH_JITTER(pthread_cond_signal, 4, condition);
}

int pthread_cond_broadcast(pthread_cond_t* condition) noexcept {
  return WITH_JITTER(pthread_cond_broadcast, 4, condition);
}

int pthread_create(pthread_t* thread, const pthread_attr_t* attributes, void* (*body)(void*),
                   void* argument) noexcept {
  return WITH_JITTER(pthread_create, 8, thread, attributes, body, argument);
}

ssize_t sendmsg(int socket, const msghdr* message, int flags) {
  return WITH_JITTER(sendmsg, 4, socket, message, flags);
}

ssize_t recv(int socket, void* buffer, size_t size, int flags) {
  return WITH_JITTER(recv, 4, socket, buffer, size, flags);
}

int fdatasync(int file) { return WITH_JITTER(fdatasync, 16, file); }

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
