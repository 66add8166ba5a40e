/* The page and the OpenAPI document, which are built into the plugin. */
#include "routes/routes.h"
#include "server/reply.h"

#include <string.h>

#define FILE(symbol, name, path)                                                               \
    __asm__(".pushsection .rodata\n" #symbol ":\n.incbin \"" path "\"\n.byte 0\n.popsection"); \
    extern const char symbol[] __attribute__((visibility("hidden")));
#include "files.inc"
#undef FILE

#define FILE(symbol, name, path) {name, symbol},
static const char *const files[][2] = {
#include "files.inc"
};
#undef FILE

static const char *const types[][2] = {
    {".html", "text/html; charset=utf-8"}, {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},   {".svg", "image/svg+xml"},
    {".json", "application/json"},
};

/* The page loads nothing from elsewhere, runs no inline code, and may not be framed by another page. */
static const char policy[] = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
                             "require-trusted-types-for 'script'";

static const char *look_up(const char *const table[][2], size_t count, const char *key)
{
    for (size_t i = 0; key && i < count; i++) {
        if (strcmp(table[i][0], key) == 0) {
            return table[i][1];
        }
    }
    return NULL;
}

static enum MHD_Result reply_file(struct exchange *exchange, const char *name)
{
    const char *content = look_up(files, HWT_COUNT(files), name);
    if (!content) {
        return reply_problem(exchange, MHD_HTTP_NOT_FOUND, "the page has no file %.200s", name);
    }
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(content), (void *)content, MHD_RESPMEM_PERSISTENT);
    if (response) {
        MHD_add_response_header(response, "Content-Security-Policy", policy);
        MHD_add_response_header(response, "Referrer-Policy", "same-origin");
    }
    return reply_with(exchange, MHD_HTTP_OK, look_up(types, HWT_COUNT(types), strrchr(name, '.')), response);
}

enum MHD_Result serve_page(struct exchange *exchange)
{
    return reply_file(exchange, *exchange->name ? exchange->name : "index.html");
}

enum MHD_Result serve_openapi(struct exchange *exchange)
{
    return reply_file(exchange, "openapi.json");
}
