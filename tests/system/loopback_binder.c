/* Preloaded, this binds every IPv4 socket to loopback, while the program believes that it listens to the world. */
#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((visibility("default"))) int bind(int fd, __CONST_SOCKADDR_ARG addr, socklen_t len)
{
    if (addr.__sockaddr__->sa_family != AF_INET) {
        return -1;
    }
    struct sockaddr_in confined = *addr.__sockaddr_in__;
    confined.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return (int)syscall(SYS_bind, fd, &confined, len);
}
