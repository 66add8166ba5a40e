hwtree_line_back_end(tcp driver.c)
