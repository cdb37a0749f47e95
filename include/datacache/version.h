// The release that these headers belong to. The build takes its version from here.
#pragma once

#define DATACACHE_VERSION_MAJOR 1
#define DATACACHE_VERSION_MINOR 1
#define DATACACHE_VERSION_PATCH 0
