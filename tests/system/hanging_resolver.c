/* Preloaded, this makes every look-up of a name hang, as with a name server that is down. */
#include <dlfcn.h>
#include <netdb.h>
#include <stdio.h>
#include <unistd.h>

typedef int resolver(const char *name, const char *service, const struct addrinfo *req, struct addrinfo **pai);

__attribute__((visibility("default"))) int getaddrinfo(const char *name, const char *service,
                                                       const struct addrinfo *req, struct addrinfo **pai)
{
    struct addrinfo numeric = *req;
    numeric.ai_flags |= AI_NUMERICHOST;
    const int problem = ((resolver *)dlsym(RTLD_NEXT, "getaddrinfo"))(name, service, &numeric, pai);
    while (problem && !(req->ai_flags & AI_NUMERICHOST)) {
        fputs("the resolver hangs\n", stderr);
        pause();
    }
    return problem;
}
