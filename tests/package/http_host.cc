#include <datacache/http.h>

int main() { return datacache::HttpClient::Create().ok() ? 0 : 1; }
