/* asyn's side of ../calls.c, with the same arguments. */
#include "../instrument.h"
#include "source.h"

#include <asynFloat64SyncIO.h>
#include <asynOctetSyncIO.h>
#include <cstring>
#include <dbAccess.h>
#include <drvAsynIPPort.h>
#include <unistd.h>

namespace
{

constexpr unsigned usual_count = 64, cached = usual_count / 2, instrument = 7;

struct Client {
    asynUser *user = nullptr;
    asynInterface *interface = nullptr;
    double last = 0;
    double step = 1;
};

void check(asynStatus status, const asynUser *user)
{
    EXPECT(status == asynSuccess, "%s", user->errorMessage);
}

void check_next(Client &client, double value)
{
    client.last += client.step;
    EXPECT(value == client.last, "read %.0f, and not %.0f", value, client.last);
}

Client connect_float(const std::string &parameter)
{
    Client client;
    const asynStatus status = pasynFloat64SyncIO->connect("s", 0, &client.user, parameter.c_str());
    check(status, client.user);
    client.interface = pasynManager->findInterface(client.user, asynFloat64Type, 1);
    return client;
}

void read_sync(void *context, size_t repeats)
{
    Client &client = *static_cast<Client *>(context);
    for (size_t i = 0; i < repeats; i++) {
        double value = 0;
        check(pasynFloat64SyncIO->read(client.user, &value, PATIENCE_SECONDS), client.user);
        check_next(client, value);
    }
}

/* lockPort passes over the port's queue and thread, and so over its fairness and its timeout. */
void read_locked(void *context, size_t repeats)
{
    Client &client = *static_cast<Client *>(context);
    const auto *methods = static_cast<asynFloat64 *>(client.interface->pinterface);
    for (size_t i = 0; i < repeats; i++) {
        double value = 0;
        check(pasynManager->lockPort(client.user), client.user);
        check(methods->read(client.interface->drvPvt, client.user, &value), client.user);
        check(pasynManager->unlockPort(client.user), client.user);
        check_next(client, value);
    }
}

void race_reads(Client client, double seconds)
{
    const contender contenders[] = {{"value", read_sync, &client}, {"lock_port", read_locked, &client}};
    race(contenders, 2, seconds);
}

const char question[] = {'V', '?', ' ', '0' + instrument};

void ask_sync(void *context, size_t repeats)
{
    Client &client = *static_cast<Client *>(context);
    for (size_t i = 0; i < repeats; i++) {
        char reply[64] = "";
        size_t sent = 0, got = 0;
        int end = 0;
        check(pasynOctetSyncIO->writeRead(client.user, question, sizeof question, reply, sizeof reply - 1,
                                          PATIENCE_SECONDS, &sent, &got, &end),
              client.user);
        check_next(client, strtod(reply, nullptr));
    }
}

/* The steps of writeRead, under lockPort. */
void ask_locked(void *context, size_t repeats)
{
    Client &client = *static_cast<Client *>(context);
    const auto *methods = static_cast<asynOctet *>(client.interface->pinterface);
    void *driver = client.interface->drvPvt;
    client.user->timeout = PATIENCE_SECONDS;
    for (size_t i = 0; i < repeats; i++) {
        char reply[64] = "";
        size_t sent = 0, got = 0;
        int end = 0;
        check(pasynManager->lockPort(client.user), client.user);
        check(methods->flush(driver, client.user), client.user);
        check(methods->write(driver, client.user, question, sizeof question, &sent), client.user);
        check(methods->read(driver, client.user, reply, sizeof reply - 1, &got, &end), client.user);
        check(pasynManager->unlockPort(client.user), client.user);
        check_next(client, strtod(reply, nullptr));
    }
}

void query_tcp(double seconds)
{
    const std::string endpoint = "127.0.0.1:" + std::to_string(instruments_start().answering);
    Client client;
    client.last = static_cast<double>(instrument_value(instrument, 0));
    if (drvAsynIPPortConfigure("lan", endpoint.c_str(), 0, 0, 0) != 0) {
        fail("cannot make the port");
    }
    const asynStatus status = pasynOctetSyncIO->connect("lan", 0, &client.user, nullptr);
    check(status, client.user);
    check(pasynManager->waitConnect(client.user, PATIENCE_SECONDS), client.user);
    check(pasynOctetSyncIO->setInputEos(client.user, "\n", 1), client.user);
    check(pasynOctetSyncIO->setOutputEos(client.user, "\n", 1), client.user);
    client.interface = pasynManager->findInterface(client.user, asynOctetType, 1);
    const contender contenders[] = {{"value", ask_sync, &client}, {"lock_port", ask_locked, &client}};
    race(contenders, 2, seconds);
}

/* asyn has no queue for a subscriber. This one just keeps the value and its time, which is the least that one could. */
struct Subscriber {
    double value;
    epicsTimeStamp time;
};

struct Publisher {
    Source *source;
    Subscriber *subscriber;
    unsigned index;
    uint64_t scans;
};

void keep_value(void *context, asynUser *user, epicsFloat64 value)
{
    *static_cast<Subscriber *>(context) = {value, user->timestamp};
}

void publish_and_take(void *context, size_t repeats)
{
    Publisher &publisher = *static_cast<Publisher *>(context);
    for (size_t i = 0; i < repeats; i++) {
        const double value = scan_value(++publisher.scans, publisher.index);
        publisher.source->updateTimeStamp();
        publisher.source->setDoubleParam(static_cast<int>(publisher.index), value + publisher.source->error);
        publisher.source->callParamCallbacks();
        EXPECT(publisher.subscriber->value == value && publisher.subscriber->time.secPastEpoch > 0,
               "the subscriber has %.0f, and not %.0f", publisher.subscriber->value, value);
    }
}

void publish(unsigned count, double seconds)
{
    auto *subscribers = static_cast<Subscriber *>(allocate(count, sizeof(Subscriber)));
    Publisher publisher = {new Source("s", count, false), &subscribers[count / 2], count / 2, 0};
    for (unsigned i = 0; i < count; i++) {
        const Client client = connect_float("ch" + std::to_string(i));
        void *registration = nullptr;
        check(static_cast<asynFloat64 *>(client.interface->pinterface)
                  ->registerInterruptUser(client.interface->drvPvt, client.user, keep_value, &subscribers[i],
                                          &registration),
              client.user);
    }
    /* The lock is taken once, as hwtree's lane is. */
    publisher.source->lock();
    const contender only = {"value", publish_and_take, &publisher};
    race(&only, 1, seconds);
    publisher.source->unlock();
}

} // namespace

int main(int argc, char **argv)
{
    /* As after iocInit; until then a port makes no callbacks. */
    interruptAccept = 1;
    const std::string key = argc == 3 ? argv[1] : "";
    if (key == "read_cached") {
        new Source("s", usual_count, false);
        Client client = connect_float("ch" + std::to_string(cached));
        client.last = scan_value(0, cached);
        client.step = 0;
        race_reads(client, positive_argument(argv[2]));
    } else if (key == "read_blocking") {
        new Source("s", usual_count, true);
        const Client client = connect_float("fresh");
        check(pasynManager->waitConnect(client.user, PATIENCE_SECONDS), client.user);
        race_reads(client, positive_argument(argv[2]));
    } else if (key == "query_tcp") {
        query_tcp(positive_argument(argv[2]));
    } else if (key.rfind("publish_", 0) == 0) {
        publish(static_cast<unsigned>(positive_argument(argv[1] + strlen("publish_"))), positive_argument(argv[2]));
    } else {
        fail("usage: read_cached|read_blocking|query_tcp|publish_CHANNELS SECONDS");
    }
    /* The ports' threads are still running. */
    _exit(0);
}
