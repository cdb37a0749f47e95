#include "contention/write_tracer.h"

#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>

// NOLINTBEGIN(performance-no-int-to-ptr,concurrency-mt-unsafe): one thread protects pages
namespace datacache::test {
namespace {

constexpr uintptr_t kPageBytes = 4096;
constexpr uintptr_t kLineBytes = 64;
constexpr greg_t kTrapFlag = 0x100;

uintptr_t heap_begin = 0;
uintptr_t heap_end = 0;
std::array<uintptr_t, 1 << 16> written;
std::atomic<size_t> written_count = 0;
std::atomic<size_t> protected_count = 0;  // the pages of this many writes are protected again
thread_local uint64_t lock_count = 0;

void Protect(uintptr_t begin, uintptr_t end, int protection) {
  begin -= begin % kPageBytes;
  if (mprotect(reinterpret_cast<void*>(begin), end - begin, protection) != 0) std::abort();
}

void OnFault(int /*signal*/, siginfo_t* fault, void* context) {
  const auto address = reinterpret_cast<uintptr_t>(fault->si_addr);
  if (address < heap_begin || address >= heap_end || written_count == written.size()) std::abort();
  written[written_count++] = address;
  Protect(address, address + 1, PROT_READ | PROT_WRITE);
  static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL] |= kTrapFlag;
}

void OnStep(int /*signal*/, siginfo_t* /*step*/, void* context) {
  for (; protected_count < written_count; ++protected_count)
    Protect(written[protected_count], written[protected_count] + 1, PROT_READ);
  static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_EFL] &= ~kTrapFlag;
}

void Handle(int signal, void (*handler)(int, siginfo_t*, void*)) {
  struct sigaction action{};
  action.sa_sigaction = handler;
  action.sa_flags = SA_SIGINFO;
  sigaction(signal, &action, nullptr);
}

}  // namespace

void PrepareTracing() {
  mallopt(M_MMAP_MAX, 0);
  static const uintptr_t kBegin = reinterpret_cast<uintptr_t>(sbrk(0)) - mallinfo2().arena;
  heap_begin = kBegin;  // found only once, because later the arenas of other threads count too
  Handle(SIGSEGV, OnFault);
  Handle(SIGTRAP, OnStep);
}

Trace TraceOf(const std::function<void()>& work) {
  heap_end = reinterpret_cast<uintptr_t>(sbrk(0));
  written_count = protected_count = lock_count = 0;
  Protect(heap_begin, heap_end, PROT_READ);
  work();
  Protect(heap_begin, heap_end, PROT_READ | PROT_WRITE);
  Trace trace{.written_lines = {}, .lock_count = lock_count};
  for (size_t i = 0; i < written_count; ++i) trace.written_lines.push_back(written[i] / kLineBytes);
  return trace;
}

}  // namespace datacache::test
// NOLINTEND(performance-no-int-to-ptr,concurrency-mt-unsafe)

// Every Mutex is taken through this.
extern "C" int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  static const auto kReal =
      reinterpret_cast<int (*)(pthread_mutex_t*)>(dlsym(RTLD_NEXT, "pthread_mutex_trylock"));
  ++datacache::test::lock_count;
  return kReal(mutex);
}
