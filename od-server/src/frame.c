/* Connections: finding frames in their bytes, and sending frames to them. */
#include "server.h"

#include <string.h>

enum { VERSION = 1, SILENCE_MS = 500 };
enum { AT_VERSION = 2, AT_KIND, AT_ID, AT_LENGTH = 8 };

static uint32_t crc_of(const uint8_t *bytes, size_t length)
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? UINT32_C(0xEDB88320) : 0);
        }
    }
    return ~crc;
}

static void end_session(ods_server *server, struct connection *connection)
{
    connection->greeted = false;
    connection->last_event = 0;
    for (struct app *app = server->apps; app < server->apps + server->app_count; app++) {
        for (size_t i = 0; i < app->count; i++) {
            if (app->objects[i].set.asker == connection) {
                app->objects[i].set.asker = NULL;
            }
        }
    }
}

bool odsi_send(ods_server *server, struct connection *connection, enum kind kind, uint32_t id, uint8_t *end)
{
    uint8_t *frame = server->output;
    const size_t length = (size_t)(end - frame);
    frame[0] = 'O';
    frame[1] = 'D';
    frame[AT_VERSION] = VERSION;
    frame[AT_KIND] = (uint8_t)kind;
    odsi_write(frame + AT_ID, id, 4);
    odsi_write(frame + AT_LENGTH, length - HEAD_SIZE, 4);
    odsi_write(end, crc_of(frame, length), CRC_SIZE);
    const unsigned number = (unsigned)(connection - server->connections);
    const bool sent = server->board->send(server->context, number, frame, length + CRC_SIZE, kind == EVENT);
    if (!sent && kind != EVENT) {
        /* No gap in the ids would show this loss, so the next reply must. */
        end_session(server, connection);
    }
    return sent;
}

uint8_t *odsi_begin_reply(ods_server *server, const struct connection *connection, enum status status,
                          unsigned operation)
{
    uint8_t *to = odsi_write(server->output + HEAD_SIZE, status, 1);
    return odsi_write(odsi_write(to, operation, 2), connection->last_event, 4);
}

void odsi_announce(const ods_object *object, unsigned sub_index)
{
    ods_server *server = object->app->server;
    if (odsi_is_hidden(object->app)) {
        return;
    }
    uint8_t *to = odsi_write(server->output + HEAD_SIZE, object->app->def->id, 1);
    to = odsi_write(odsi_write(to, object->index, 2), sub_index, 1);
    to = odsi_write_entry(to, object, sub_index);
    for (unsigned i = 0; i < server->board->connections; i++) {
        struct connection *connection = &server->connections[i];
        if (connection->greeted) {
            odsi_send(server, connection, EVENT, ++connection->last_event, to);
        }
    }
}

static void greet(ods_server *server, struct connection *connection, uint32_t id)
{
    end_session(server, connection);
    uint8_t *to = odsi_begin_reply(server, connection, DONE, 0);
    to = odsi_write(odsi_write(to, server->boot, 4), server->board->limit, 4);
    connection->greeted = odsi_send(server, connection, REPLY, id, to);
}

static enum status judge(const ods_server *server, const struct connection *connection, const uint8_t *frame,
                         size_t length)
{
    if (frame[AT_VERSION] != VERSION) {
        return WRONG_VERSION;
    }
    switch (frame[AT_KIND]) {
    case HELLO:
        return length ? MALFORMED : server->wants_restart ? BUSY : DONE;
    case TRANSACTION:
        return connection->greeted && !server->wants_restart ? DONE : NO_HELLO;
    default:
        return MALFORMED;
    }
}

static void serve(ods_server *server, struct connection *connection, const uint8_t *frame, size_t length)
{
    const uint32_t id = (uint32_t)odsi_read(frame + AT_ID, 4);
    /* On a line that echoes, a reply to a board's own frame would never end. */
    if (frame[AT_VERSION] == VERSION && frame[AT_KIND] >= REPLY && frame[AT_KIND] <= CONFIRMATION) {
        return;
    }
    const enum status status = judge(server, connection, frame, length);
    if (status != DONE) {
        odsi_send(server, connection, REPLY, id, odsi_begin_reply(server, connection, status, 0));
    } else if (frame[AT_KIND] == HELLO) {
        greet(server, connection, id);
    } else {
        odsi_transact(server, connection, id, frame + HEAD_SIZE, length);
    }
}

/* Serves or skips what the bytes begin with. Gives how many that was, or 0 if more must come. */
static size_t take_frame(ods_server *server, struct connection *connection, const uint8_t *bytes, size_t count)
{
    if (bytes[0] != 'O' || (count > 1 && bytes[1] != 'D')) {
        return 1;
    }
    if (count < HEAD_SIZE) {
        return 0;
    }
    const uint64_t length = odsi_read(bytes + AT_LENGTH, 4);
    if (length > server->board->limit) {
        return 1;
    }
    const size_t covered = HEAD_SIZE + (size_t)length;
    if (count < covered + CRC_SIZE) {
        return 0;
    }
    if (odsi_read(bytes + covered, CRC_SIZE) != crc_of(bytes, covered)) {
        return 1;
    }
    serve(server, connection, bytes, (size_t)length);
    return covered + CRC_SIZE;
}

static void take_frames(ods_server *server, struct connection *connection)
{
    size_t used = 0;
    for (size_t step = 1; step && used < connection->input_length; used += step) {
        step = take_frame(server, connection, connection->input + used, connection->input_length - used);
    }
    if (used) {
        connection->input_length -= used;
        memmove(connection->input, connection->input + used, connection->input_length);
    }
}

void ods_receive(ods_server *server, unsigned connection, const void *bytes, size_t length)
{
    if (connection >= server->board->connections) {
        return;
    }
    struct connection *from = &server->connections[connection];
    from->heard = true;
    for (const uint8_t *next = bytes; length > 0;) {
        const size_t room = HEAD_SIZE + server->board->limit + CRC_SIZE - from->input_length;
        const size_t count = length < room ? length : room;
        memcpy(from->input + from->input_length, next, count);
        from->input_length += count;
        next += count;
        length -= count;
        take_frames(server, from);
    }
}

void ods_disconnect(ods_server *server, unsigned connection)
{
    if (connection < server->board->connections) {
        end_session(server, &server->connections[connection]);
        server->connections[connection].input_length = 0;
    }
}

/* Silence counts from a tick, so that a firmware which was held up does not blame the line. */
void ods_tick(ods_server *server, uint32_t milliseconds)
{
    for (unsigned i = 0; i < server->board->connections; i++) {
        struct connection *connection = &server->connections[i];
        if (connection->heard) {
            connection->heard = false;
            connection->heard_at = milliseconds;
        } else if ((uint32_t)(milliseconds - connection->heard_at) >= SILENCE_MS) {
            connection->input_length = 0;
        }
    }
}
