/* The page and the OpenAPI document, which are built into the plugin. */
#include "routes/routes.h"
#include "server/reply.h"

#include <string.h>

extern const char *const served_files[][2];

static const char *const types[][2] = {
    {".html", "text/html; charset=utf-8"}, {".js", "text/javascript; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},   {".svg", "image/svg+xml"},
    {".json", "application/json"},
};

/* The page loads nothing from elsewhere, runs no inline code, and may not be framed by another page. */
static const char policy[] = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
                             "require-trusted-types-for 'script'";

static const char *type_of(const char *name)
{
    const char *ending = strrchr(name, '.');
    for (size_t i = 0; ending && i < HWT_COUNT(types); i++) {
        if (strcmp(types[i][0], ending) == 0) {
            return types[i][1];
        }
    }
    return NULL;
}

static const char *content_of(const char *name)
{
    for (size_t i = 0; served_files[i][0]; i++) {
        const char *slash = strrchr(served_files[i][0], '/');
        if (strcmp(slash ? slash + 1 : served_files[i][0], name) == 0) {
            return served_files[i][1];
        }
    }
    return NULL;
}

static enum MHD_Result reply_file(struct exchange *exchange, const char *name)
{
    const char *content = content_of(name);
    if (!content) {
        return reply_problem(exchange, MHD_HTTP_NOT_FOUND, "the page has no file %.200s", name);
    }
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(content), (void *)content, MHD_RESPMEM_PERSISTENT);
    if (response) {
        MHD_add_response_header(response, "Content-Security-Policy", policy);
        MHD_add_response_header(response, "Referrer-Policy", "same-origin");
    }
    return reply_with(exchange, MHD_HTTP_OK, type_of(name), response);
}

enum MHD_Result serve_page(struct exchange *exchange)
{
    return reply_file(exchange, *exchange->name ? exchange->name : "index.html");
}

enum MHD_Result serve_openapi(struct exchange *exchange)
{
    return reply_file(exchange, "openapi.json");
}
