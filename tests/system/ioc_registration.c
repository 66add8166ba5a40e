/* Stands in for the code that Base's Perl tools generate for an IOC, as the Python packages lack those. */
#include <dbAccess.h>
#include <iocsh.h>
#include <iocshRegisterCommon.h>

static void register_all(const iocshArgBuf *arguments)
{
    (void)arguments;
    iocshSetError(registerAllRecordDeviceDrivers(pdbbase) != 0);
}

__attribute__((constructor)) static void register_commands(void)
{
    static const iocshFuncDef definition = {"lab_registerRecordDeviceDriver", 0, NULL, NULL};
    iocshRegisterCommon();
    iocshRegister(&definition, register_all);
}
