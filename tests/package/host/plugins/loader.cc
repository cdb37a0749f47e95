// Loads shared objects that each have their own copy of the library, as an engine loads extensions.
#include <dlfcn.h>

#include <iostream>

int main(int argc, char** argv) {
  for (int i = 1; i < argc; ++i) {
    void* const plugin = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
    const auto find_fault = reinterpret_cast<const char* (*)()>(
        plugin != nullptr ? dlsym(plugin, "FindFault") : nullptr);
    if (const char* const fault = find_fault != nullptr ? find_fault() : dlerror()) {
      std::cerr << argv[i] << ": " << fault << "\n";
      return 1;
    }
  }
  return argc > 1 ? 0 : 2;
}
